"""How the planner's time and memory grow with the number of points and with the area."""

import math
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmark.measure import in_fresh_process, peak_megabytes, resident_megabytes
from benchmark.pipeline import POINTS, with_pushes
from benchmark.report import duration, print_table
from dozer_distribution.planner import Planner
from dozer_distribution.simulation.sites import sample_site

_MOST_REPEATS = 9  # making a cloud of 10 M points takes seconds
_CASES = (
    (POINTS, (80.0, 56.0)),
    (10 * POINTS, (80.0, 56.0)),
    (10 * POINTS, (800.0, 56.0)),
    (10 * POINTS, (80 * math.sqrt(10), 56 * math.sqrt(10))),
)


def growth(repeats: int) -> None:
    """time and memory at 10 M points, and on ten times the area"""
    columns = ["points", "site", "pushes", "time", "growth", "peak memory", "above idle", "growth"]
    print_table(columns, _rows(min(repeats, _MOST_REPEATS)))
    print("\nMemory is that of a process which holds one float64 cloud and plans it, finding the edge.")


def _rows(repeats: int) -> Iterator[list[str]]:
    first = None
    # The cases take turns, so that a busy minute slows them all.
    rounds = [[_measure(points, size, seed) for points, size in _CASES] for seed in range(repeats)]
    for (points, size), runs in zip(_CASES, zip(*rounds, strict=True), strict=True):
        pushes, seconds, peak, added = map(median, zip(*runs, strict=True))
        first = first or (seconds, added)
        yield [
            f"{points / 1e6:g} M",
            f"{size[0]:.0f} × {size[1]:.0f} m",
            f"{pushes:.0f}",
            duration(seconds),
            f"{seconds / first[0]:.1f}×",
            f"{peak:.0f} MB",
            f"{added:.0f} MB",
            f"{added / first[1]:.1f}×",
        ]


def _measure(points: int, size: tuple[float, float], seed: int) -> tuple[float, float, float, float]:
    """The cloud is made here and planned elsewhere, because making it takes more memory than planning."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "cloud.npy"
        np.save(path, sample_site(seed=seed, size=size).scan(points, seed))
        return in_fresh_process(_plan_file, path)


def _plan_file(path: Path) -> tuple[float, float, float, float]:
    planner = Planner()
    with_pushes(planner.plan(sample_site("paddock").scan(30_000)))
    idle = resident_megabytes()
    plan = with_pushes(planner.plan(np.load(path)))
    return len(plan.pushes), plan.timings["total"], peak_megabytes(), peak_megabytes() - idle
