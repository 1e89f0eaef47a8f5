"""From a million points to a checked plan: ours, the obvious pipeline, and the floor."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median

import numpy as np

from benchmark.measure import timed
from benchmark.obvious import plan_the_obvious_way
from benchmark.report import duration, print_table
from dozer_distribution.arrays import Floats
from dozer_distribution.planner import Planner
from dozer_distribution.planning.model import Plan
from dozer_distribution.simulation.sites import sample_site

POINTS = 1_000_000
_KINDS = ("row", "paddock", "rough")
_CELL = 0.25
_OURS, _FINDING, _OBVIOUS, _FLOOR = "ours", "ours, finding the edge", "obvious", "floor"


class Runs:
    """Every contender on the same clouds, in turn, so that a busy moment slows them all."""

    def __init__(self, kind: str, repeats: int) -> None:
        self.kind = kind
        self._seconds: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self._errors: dict[str, list[float]] = defaultdict(list)
        for seed in range(repeats):
            self._run(seed)

    def seconds(self, contender: str, stage: str = "total") -> float:
        return median(self._seconds[contender][stage])

    def stages(self, contender: str) -> list[str]:
        return list(self._seconds[contender])

    def volume_error(self, contender: str) -> float:
        return median(self._errors[contender])

    def _run(self, seed: int) -> None:
        site = sample_site(self.kind, seed=seed)
        points, crest, planner = site.scan(POINTS, seed), site.crest, Planner()
        for contender, edge in ((_OURS, crest), (_FINDING, None)):
            plan = with_pushes(planner.plan(points, edge))
            volume = plan.planned_volume + sum(left.volume for left in plan.unplanned)
            self._record(contender, plan.timings, volume / site.volume - 1)
        obvious = plan_the_obvious_way(points, crest, planner.config)
        self._record(_OBVIOUS, obvious.timings, obvious.volume / site.volume - 1)
        self._seconds[_FLOOR]["total"].append(timed(bin_once, points, site.size)[1])

    def _record(self, contender: str, timings: dict[str, float], volume_error: float) -> None:
        self._errors[contender].append(volume_error)
        for stage, seconds in timings.items():
            self._seconds[contender][stage].append(seconds)


def against_obvious_pipeline(repeats: int) -> None:
    """1 M points on an 80 × 56 m site: our stages, the obvious pipeline, and one binning pass"""
    warm_up = sample_site(seed=repeats)
    with_pushes(Planner().plan(warm_up.scan()))
    plan_the_obvious_way(warm_up.scan(), warm_up.crest, Planner().config)
    sites = [Runs(kind, repeats) for kind in _KINDS]
    print_table(["", *_KINDS], _rows(sites))


def with_pushes(plan: Plan) -> Plan:
    """A refusal is quick, and must not pass for a result."""
    if not plan.pushes:
        raise SystemExit(f"the planner gave no pushes: {plan.status.value}: {plan.message}")
    return plan


def bin_once(points: Floats, size: tuple[float, float]) -> np.ndarray:
    """The least that any height map must do: find each point's cell, and sum the heights there."""
    column, row = ((points[:, axis] * (1 / _CELL)).astype(np.int32) for axis in (0, 1))
    return np.bincount(row * round(size[0] / _CELL) + column, points[:, 2])


def _rows(sites: list[Runs]) -> Iterator[list[str]]:
    for contender in (_OURS, _OBVIOUS):
        for stage in sites[0].stages(contender):
            yield [f"{contender}: {stage}", *(duration(site.seconds(contender, stage)) for site in sites)]
    for contender in (_FINDING, _FLOOR):
        yield [f"{contender}: total", *(duration(site.seconds(contender)) for site in sites)]
    for slow, fast in ((_OBVIOUS, _OURS), (_OBVIOUS, _FINDING), (_OURS, _FLOOR)):
        yield [f"**{slow} ÷ {fast}**", *(f"{site.seconds(slow) / site.seconds(fast):.1f}×" for site in sites)]
    for contender in (_OURS, _OBVIOUS):
        yield [f"{contender}: volume error", *(f"{site.volume_error(contender):+.1%}" for site in sites)]
