"""RINS with local branching against CBC alone. Both get the same model, start and time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import mean

import numpy as np

from benchmark.measure import timed
from benchmark.problems import FULL_LOAD, distances, load_volumes, requirement
from benchmark.report import duration, print_table
from dozer_distribution.config.solver import Mode, Search, SolverConfig
from dozer_distribution.solver import Assignment, assign

_EQUAL_TIME = SolverConfig(time_limit=1.0, gap=0.0)
_SAME_COST = 1e-6


@dataclass(frozen=True)
class Family:
    mode: Mode
    loads: int
    points: int
    short_share: float  # of the loads
    margin: float  # m³

    def __str__(self) -> str:
        size = f"{self.loads} × {self.points}"
        return f"{self.mode.value} {size}, {self.short_share:.0%} short loads, ±{self.margin:g} m³"

    def solve(self, seed: int, config: SolverConfig) -> tuple[Assignment, float]:
        costs = distances(seed, self.loads, self.points, forbid=True)
        volumes = load_volumes(seed, self.loads, self.short_share)
        request = requirement(self.mode, volumes, self.points, self.margin)
        return timed(assign, costs, self.mode, **request, relax=True, config=config)


_FAMILIES = (
    Family(Mode.VOLUME, 80, 20, 0.15, 0.5),
    Family(Mode.VOLUME, 200, 50, 1.0, 0.05),
    Family(Mode.FILL, 80, 20, 0.5, FULL_LOAD / 2),
    Family(Mode.FILL, 200, 50, 0.5, FULL_LOAD / 2),
)


def hybrid_against_plain(repeats: int) -> None:
    """the hybrid against plain CBC, at equal time and at the default gap"""
    assign([[0.0]])
    print_table(
        [
            f"{_EQUAL_TIME.time_limit:g} s each, gap 0",
            "hybrid better / same / worse",
            "mean cost, hybrid ÷ plain",
            "mean gap, hybrid",
            "mean gap, plain",
        ],
        _at_equal_time(repeats),
    )
    print()
    print_table(["default limit and gap", "mean time, hybrid", "mean time, plain"], _at_default_gap(repeats))


def _both(family: Family, seed: int, config: SolverConfig) -> list[tuple[Assignment, float]]:
    return [family.solve(seed, replace(config, search=search)) for search in (Search.HYBRID, Search.PLAIN)]


def _at_equal_time(repeats: int) -> Iterator[list[str]]:
    for family in _FAMILIES:
        pairs = [[answer for answer, _ in _both(family, seed, _EQUAL_TIME)] for seed in range(repeats)]
        verdicts = [_verdict(*pair) for pair in pairs]
        yield [
            str(family),
            " / ".join(str(verdicts.count(verdict)) for verdict in (-1, 0, 1)),
            f"{mean(hybrid.total_cost / plain.total_cost for hybrid, plain in pairs):.4f}",
            *(f"{mean(answer.gap for answer in answers):.2%}" for answers in zip(*pairs, strict=True)),
        ]


def _verdict(hybrid: Assignment, plain: Assignment) -> int:
    """-1 where the hybrid is better. Meeting the requirement counts before cost."""
    if hybrid.relaxed != plain.relaxed:
        return 1 if hybrid.relaxed else -1
    difference = hybrid.total_cost / plain.total_cost - 1
    return int(np.sign(difference)) if abs(difference) > _SAME_COST else 0


def _at_default_gap(repeats: int) -> Iterator[list[str]]:
    for family in _FAMILIES:
        seconds = [[taken for _, taken in _both(family, seed, SolverConfig())] for seed in range(repeats)]
        yield [str(family), *(duration(mean(times)) for times in zip(*seconds, strict=True))]
