"""Tables, and the machine that they were measured on."""

import os
import platform
import re
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

_LIBRARIES = ("numpy", "scipy", "mip", "cbcbox", "open3d")


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    versions = [
        f"{name} {found.version}" for name in _LIBRARIES for found in metadata.distributions(name=name)
    ]
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"load average {os.getloadavg()[0]:.1f}. Python {platform.python_version()}, {', '.join(versions)}.\n"
        "Times are wall-clock medians, and every repeat has an input of its own."
    )


def print_table(columns: list[str], rows: Iterable[list[str]]) -> None:
    """Each row appears as soon as it has been measured."""
    _print_row(columns)
    _print_row(["---"] * len(columns))
    for row in rows:
        _print_row(row)


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.1f} ms"


def _print_row(cells: list[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)
