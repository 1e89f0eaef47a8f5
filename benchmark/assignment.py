"""`assign` at the planner's size, at 200 × 250 against the dense model, and with 2,000 loads."""

import math
from collections.abc import Iterator
from statistics import median

from benchmark.dense import solve_dense
from benchmark.measure import in_fresh_process, peak_megabytes, timed
from benchmark.problems import distances, load_volumes, requirement
from benchmark.report import duration, print_table
from dozer_distribution.config.solver import Mode
from dozer_distribution.solver import Assignment, assign

_MOST_DENSE_REPEATS = 3  # each takes seconds
_LARGE = [(Mode.UNIFORM, 2500), *((mode, 250) for mode in Mode)]


def against_dense_model(repeats: int) -> None:
    """assign against the dense python-mip model, and each mode at the planner's size"""
    assign([[0.0]])  # loads CBC, for both
    ours, dense, solvers = [], [], set()
    for seed in range(min(repeats, _MOST_DENSE_REPEATS)):
        costs = distances(seed, 200, 250)
        answer, seconds = timed(assign, costs, Mode.UNIFORM)
        optimum, dense_seconds = timed(solve_dense, costs, uniform=True)
        if not math.isclose(answer.total_cost, optimum, rel_tol=1e-7):
            raise SystemExit(f"the optima differ on seed {seed}: {answer.total_cost} and {optimum}")
        ours.append(seconds)
        dense.append(dense_seconds)
        solvers.add(answer.solver)
    times = [duration(median(ours)), duration(median(dense)), f"{median(dense) / median(ours):.0f}×"]
    print_table(
        ["uniform, same optimum", "answered by", "assign", "dense model", "dense ÷ assign"],
        [["200 × 250", ", ".join(sorted(solvers)), *times]],
    )
    print()
    print_table(["80 × 20, pairs forbidden", "median", "slowest", "largest gap"], _planner_sized(4 * repeats))


def two_thousand_loads(repeats: int) -> None:
    """2,000 loads: time, and the peak memory of the whole process (one run each)"""
    print_table(
        ["mode", "edge points", "time", "peak memory", "gap", "answered by", "remarks"], _large_rows()
    )


def _solve(mode: Mode, seed: int, loads: int, points: int, forbid: bool) -> tuple[Assignment, float]:
    costs = distances(seed, loads, points, forbid=forbid)
    return timed(assign, costs, mode, **requirement(mode, load_volumes(seed, loads), points), relax=True)


def _planner_sized(count: int) -> Iterator[list[str]]:
    for mode in Mode:
        answers, seconds = zip(*(_solve(mode, seed, 80, 20, True) for seed in range(count)), strict=True)
        gap = max(answer.gap for answer in answers)
        yield [mode.value, duration(median(seconds)), duration(max(seconds)), f"{gap:.2%}"]


def _large_rows() -> Iterator[list[str]]:
    for mode, points in _LARGE:
        yield [mode.value, f"{points:,}", *in_fresh_process(_large_row, mode, points)]


def _large_row(mode: Mode, points: int) -> list[str]:
    assign([[0.0]])
    answer, seconds = _solve(mode, 0, 2000, points, False)
    remarks = ["requirement missed"] * answer.relaxed
    remarks += ["time limit reached" for warning in answer.warnings if "time_limit" in warning]
    return [
        duration(seconds),
        f"{peak_megabytes():.0f} MB",
        f"{answer.gap:.2%}",
        answer.solver,
        ", ".join(remarks),
    ]
