"""What a pair costs: its distance, its cycle time, or whatever the caller says."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dozer_distribution.arrays import Floats
from dozer_distribution.config.planning import Cost, MachineConfig
from dozer_distribution.errors import InputError
from dozer_distribution.planning.courses import Courses, Poses
from dozer_distribution.planning.loads import Loads
from dozer_distribution.planning.plane import wrapped
from dozer_distribution.planning.room import sampled
from dozer_distribution.planning.routes import Router, Routes
from dozer_distribution.terrain.model import Survey

GRADE_EFFECT = 2.0  # Caterpillar's handbook: 30% more production on a 15% fall
SLOWEST, FASTEST = 0.3, 1.6  # as shares of the speed on level ground


@dataclass(frozen=True, eq=False)
class Candidate:
    """A pair that has passed the safety rules, as a cost function sees it."""

    mound_id: int
    volume: float
    centroid: Floats  # (3,)
    target: Floats  # (3,)
    path: Floats  # (K, 4): x, y, z, yaw
    duration: float


CostFunction = Callable[[Candidate], float]  # infinity forbids the pair


def pair_costs(routes: Routes, loads: Loads, router: Router, cost_function: CostFunction | None) -> Floats:
    if cost_function is not None:
        pairs = candidates(routes, routes.courses.poses(), loads, router)
        return np.array([_asked(cost_function, pair) for pair in pairs])
    if router.config.distribution.cost is Cost.TIME:
        return cycle_times(routes.courses, router.room.survey, router.config.machine)
    return np.abs(loads.centre[routes.load] - router.stops.target[routes.stop])


def cycle_times(courses: Courses, survey: Survey, machine: MachineConfig) -> Floats:
    rise = sampled(survey.bench, survey.grid, courses.end) - sampled(survey.bench, survey.grid, courses.start)
    length = courses.length
    forward = machine.forward_speed * np.clip(1 - GRADE_EFFECT * rise / length, SLOWEST, FASTEST)
    # An empty machine is held to its gear's speed downhill.
    reverse = machine.reverse_speed * np.clip(1 + GRADE_EFFECT * rise / length, SLOWEST, 1)
    return length / forward + length / reverse + machine.shift_time


def candidates(routes: Routes, poses: Poses, loads: Loads, router: Router) -> list[Candidate]:
    survey = router.room.survey
    heights = sampled(router.waiting.floor, survey.grid, poses.place)
    rows = np.column_stack([poses.place.real, poses.place.imag, heights, wrapped(poses.yaw)])
    paths = [rows[start:end] for start, end in pairwise([0, *np.bincount(poses.course).cumsum().tolist()])]
    loads, target = loads[routes.load], router.stops.target[routes.stop]
    centroids = np.column_stack([loads.centre.real, loads.centre.imag, loads.z])
    targets = np.column_stack([target.real, target.imag, sampled(survey.bench, survey.grid, target)])
    durations = cycle_times(routes.courses, survey, router.config.machine)
    columns = loads.mound_id.tolist(), loads.volume.tolist(), centroids, targets, paths, durations.tolist()
    return [Candidate(*row) for row in zip(*columns, strict=False)]


def _asked(cost_function: CostFunction, pair: Candidate) -> float:
    answer = cost_function(pair)
    if not isinstance(answer, int | float | np.number) or not answer > -np.inf:
        raise InputError(f"the cost function must return a number or infinity, got {answer!r}")
    return float(answer)
