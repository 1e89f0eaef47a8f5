"""Carries out our plans and the rivals' on the same sites, and compares them at the same cleared share."""

import argparse
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dozer_distribution.arrays import Floats
from dozer_distribution.cli.options import load_config
from dozer_distribution.config import Config
from dozer_distribution.files import read_area, read_cloud, read_edge
from dozer_distribution.simulation.loop import simulate
from dozer_distribution.simulation.names import Method
from dozer_distribution.simulation.outcome import CLEAR_ENOUGH, Outcome
from dozer_distribution.simulation.outlines import Outlines
from dozer_distribution.simulation.samples import sample_job
from dozer_distribution.simulation.sites import sample_site

SCENES = ("row", "paddock", "rough", "slump")
REAL_SITE = "earthworks_field"
COLUMNS = "site | strategy | cleared | unsafe | pushes | km | min | to 90% | to 97% | ours ÷ this | CPU s"


def load_site(
    name: str, data: Path | None, config: Config, give_edge: bool = False
) -> tuple[Floats, Outlines]:
    if data is None:
        crest = sample_site(name, seed=config.simulation.seed).crest
        return sample_job(name, config, Outlines(crest if give_edge else None))
    if name == REAL_SITE:
        folder = data / "real" / name
        return read_cloud(folder / "bag"), Outlines(
            read_edge(folder / "edge.csv"), read_area(folder / "area.csv")
        )
    design = data / "scenes" / f"{name}.design.csv"
    edge = read_edge(data / "scenes" / f"{name}.edge.csv") if give_edge else None
    outlines = Outlines(edge, design_edge=read_edge(design) if design.exists() else None)
    return read_cloud(data / "scenes" / f"{name}.ply"), outlines


def minutes(seconds: float | None) -> str:
    return "never" if seconds is None else f"{seconds / 60:.1f}"


def at_same_share(ours: Outcome, other: Outcome) -> str:
    """The ratio of machine times at the largest share, up to 97%, that both reached."""
    share = min(CLEAR_ENOUGH, ours.curve[:, 1].max(), other.curve[:, 1].max())
    our_time, their_time = ours.time_to_clear(share), other.time_to_clear(share)
    return f"{our_time / their_time:.2f} at {share:.1%}" if our_time and their_time else ""


def lower_bound_row(name: str, ours: Outcome) -> list[str]:
    least_time = ours.world.ledger.least_time
    share = min(CLEAR_ENOUGH, ours.curve[:, 1].max())
    our_time = ours.time_to_clear(share)
    ratio = f"{our_time / least_time(share):.2f} at {share:.1%}" if our_time else ""
    times = [minutes(least_time(fraction)) for fraction in (1.0, 0.9, CLEAR_ENOUGH)]
    return [name, "lower bound", "100%", "", "", "", *times, ratio, ""]


def rows(name: str, arguments: argparse.Namespace, results: list[dict[str, Any]]) -> Iterator[list[str]]:
    config = load_config(None, arguments.set)
    points, outlines = load_site(name, arguments.data, config, arguments.give_edge)
    ours = None
    for method in arguments.strategies:
        started = time.process_time()
        outcome = simulate(points, config, outlines, method)
        seconds = time.process_time() - started
        result = outcome.to_dict()
        results.append({"site": name, **result})
        if arguments.pictures:
            from dozer_distribution.cli.animation import save_end_state

            save_end_state(arguments.pictures / f"{name}-{method.value}.png", outcome.world)
        yield [
            name,
            method.value + (f" ({outcome.status.value})" if outcome.status.is_error else ""),
            f"{result['cleared_fraction']:.1%}",
            str(result["safety_violations"]),
            str(result["pushes"]),
            f"{result['distance'] / 1000:.1f}",
            minutes(result["machine_time"]),
            minutes(outcome.time_to_clear(0.9)),
            minutes(outcome.time_to_clear(CLEAR_ENOUGH)),
            at_same_share(ours, outcome) if ours else "",
            f"{seconds:.0f}",
        ]
        ours = outcome if method is Method.OURS else ours
    if ours:
        yield lower_bound_row(name, ours)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", nargs="?", type=Path, help="holds scenes/ and real/; without it, sample sites"
    )
    parser.add_argument("--sites", nargs="+", help=f"default: {', '.join(SCENES)}, and with data {REAL_SITE}")
    parser.add_argument("--strategies", nargs="+", type=Method, default=list(Method), help=", ".join(Method))
    parser.add_argument(
        "--set", action="append", metavar="NAME=VALUE", help="a parameter, for all strategies"
    )
    parser.add_argument("--give-edge", action="store_true", help="tell the planner a scene's first crest")
    parser.add_argument("--pictures", type=Path, metavar="FOLDER", help="draw how each run ended")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write every run's figures")
    arguments = parser.parse_args()
    if arguments.data and (arguments.data / f"{SCENES[0]}.ply").exists():
        arguments.data = arguments.data.resolve().parent
    if arguments.pictures:
        arguments.pictures.mkdir(parents=True, exist_ok=True)

    results: list[dict[str, Any]] = []
    print(f"| {COLUMNS} |\n|{' --- |' * (COLUMNS.count('|') + 1)}")
    for name in arguments.sites or (*SCENES, *([REAL_SITE] if arguments.data else [])):
        for row in rows(name, arguments, results):
            print(f"| {' | '.join(row)} |", flush=True)
    if arguments.json:
        arguments.json.write_text(json.dumps(results))


if __name__ == "__main__":
    main()
