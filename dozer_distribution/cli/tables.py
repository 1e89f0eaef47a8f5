"""Results as tables. Everything is printed as plain text, never as Rich markup."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dozer_distribution.cli.failure import one_line
from dozer_distribution.cli.words import counted, duration

Result = Mapping[str, Any]

STATUS_STYLES = {"ok": "bold green", "clear": "bold green", "partial": "bold yellow"}
TEXT_COLUMNS = ("reason", "notes", "status", "message")
PIPE_WIDTH = 160


def print_plan(plan: Result) -> None:
    """Prints a plan or a survey, as `to_dict` gives it. The verdict comes last, where it stays in view."""
    print_table("Mounds", ["id", "volume m³", "± m³", "hull m³", "seen", "x", "y"], _mounds(plan))
    print_table("Edges", ["length m", "from x", "from y", "to x", "to y"], _edges(plan))
    print_table("Obstacles", ["x", "y", "height m"], _obstacles(plan))
    columns = ["id", "mound", "m³", "edge pt", "target x", "target y", "path m", "cost", "notes"]
    print_table("Pushes, in driving order", columns, _pushes(plan))
    print_table("Unplanned", ["mound", "m³", "reason"], _unplanned(plan))
    print_verdict(plan, _totals(plan))


def print_assignment(result: Result, volumes: Sequence[float] | None) -> None:
    rows = [
        [str(load), str(point), f"{cost:.6g}", f"{volumes[load]:.2f}" if volumes else ""]
        for load, (point, cost) in enumerate(zip(result["edge_points"], result["costs"], strict=True))
    ]
    print_table("Assignment", ["load", "edge point", "cost", "m³"], rows)
    print_verdict(result, f"total cost {result['total_cost']:.10g}{_solver(result)}")


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Leaves out empty columns, and a table without rows."""
    rows = list(rows)
    if not rows:
        return
    used = [index for index in range(len(columns)) if any(row[index] for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for index in used:
        is_text = columns[index] in TEXT_COLUMNS
        # Folded, because a coordinate that is cut short reads as another place.
        table.add_column(columns[index], justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(one_line(row[index])) for index in used))
    console = _console()
    console.print(Text(title, style="bold"))
    console.print(table)
    console.print()


def print_verdict(result: Result, totals: str = "") -> None:
    console = _console()
    for warning in result.get("warnings", ()):
        console.print(Text.assemble(("warning: ", "yellow"), one_line(warning)), soft_wrap=True)
    status = (f"{result['status']}: ", STATUS_STYLES.get(result["status"], "bold red"))
    console.print(Text.assemble(status, one_line(result.get("message", ""))), soft_wrap=True)
    if totals:
        console.print(Text(totals), soft_wrap=True)


def _console() -> Console:
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = PIPE_WIDTH
    return console


def _mounds(plan: Result) -> Iterable[list[str]]:
    for mound in plan.get("mounds", ()):
        yield [
            str(mound["id"]),
            f"{mound['volume']:.1f}",
            _optional(mound, "uncertainty", ".1f"),
            _optional(mound, "hull_volume", ".1f"),
            _optional(mound, "observed", ".0%"),
            *_place(mound["centroid"]),
        ]


def _edges(plan: Result) -> Iterable[list[str]]:
    for edge in plan.get("edges", ()):
        yield [f"{_length(edge):.1f}", *_place(edge[0]), *_place(edge[-1])]


def _obstacles(plan: Result) -> Iterable[list[str]]:
    for obstacle in plan.get("obstacles", ()):
        middle = [(min(axis) + max(axis)) / 2 for axis in zip(*obstacle["outline"], strict=True)]
        yield [*_place(middle), _optional(obstacle, "height", ".1f")]


def _pushes(plan: Result) -> Iterable[list[str]]:
    flags = {"crosses_unseen": "unseen", "starts_on_material": "climbs"}
    for push in plan.get("pushes", ()):
        yield [
            str(push["id"]),
            str(push["mound_id"]),
            f"{push['volume']:.2f}",
            str(push["edge_point_id"]),
            *_place(push["target"]),
            f"{_length(push['path']):.1f}",
            f"{push['cost']:.1f}",
            ", ".join(note for key, note in flags.items() if push.get(key)),
        ]


def _unplanned(plan: Result) -> Iterable[list[str]]:
    volumes: dict[tuple[int, str], float] = {}
    for part in plan.get("unplanned", ()):
        key = part["mound_id"], part["reason"]
        volumes[key] = volumes.get(key, 0.0) + part["volume"]
    return ([str(mound), f"{volume:.1f}", reason] for (mound, reason), volume in volumes.items())


def _totals(plan: Result) -> str:
    if not plan.get("pushes"):
        return ""
    parts = [f"total cost {plan['total_cost']:.1f}"]
    if plan.get("total_time"):
        parts.append(f"{duration(plan['total_time'])} at {plan['production_rate']:.0f} m³/h")
    used = {push["edge_point_id"] for push in plan["pushes"]}
    parts.append(f"{len(used)} of {counted(len(plan['edge_points']), 'edge point')} used")
    return ", ".join(parts) + _solver(plan)


def _solver(result: Result) -> str:
    gap = f", gap {result['gap']:.2%}" if result.get("gap") else ""
    return f", solver {result['solver']}{gap}" if result.get("solver") else ""


def _optional(item: Result, key: str, style: str) -> str:
    return "" if item.get(key) is None else format(item[key], style)


def _place(point: Sequence[float]) -> list[str]:
    return [f"{point[0]:.1f}", f"{point[1]:.1f}"]


def _length(line: Sequence[Sequence[float]]) -> float:
    return sum(math.dist(start[:2], end[:2]) for start, end in itertools.pairwise(line))
