"""Turns the chosen routes into the pushes and edge points that a plan lists."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.config.planning import MachineConfig
from dozer_distribution.planning.costs import candidates
from dozer_distribution.planning.courses import Courses, Poses
from dozer_distribution.planning.edge_points import Stops
from dozer_distribution.planning.loads import Loads
from dozer_distribution.planning.material import WORTH_AVOIDING
from dozer_distribution.planning.model import EdgePoint, Push
from dozer_distribution.planning.outlines import Pose
from dozer_distribution.planning.plane import coordinates, facing, places, wrapped
from dozer_distribution.planning.room import sampled
from dozer_distribution.planning.routes import Router, Routes
from dozer_distribution.planning.steady import ON_THE_EDGE, mark
from dozer_distribution.terrain.model import Survey


def build_pushes(routes: Routes, costs: Floats, loads: Loads, router: Router) -> list[Push]:
    """Ids are given later: pushes to those that pass the check, edge points once they are numbered."""
    marks = {mound.id: mark(mound) for mound in router.room.survey.mounds}
    chosen = loads[routes.load]
    outlines, target_yaws = coordinates(chosen.corners), wrapped(router.stops.yaw[routes.stop])
    climbs = router.waiting.climb(chosen.start, chosen.yaw, routes.load) > WORTH_AVOIDING
    poses = routes.courses.poses()
    unseen = _crosses_unseen(routes.courses, poses, router)
    return [
        Push(
            id=-1,
            edge_point_id=-1,
            **vars(pair),
            outline=outlines[index],
            width=float(chosen.width[index]),
            target_yaw=float(target_yaws[index]),
            cost=float(costs[index]),
            crosses_unseen=bool(unseen[index]),
            starts_on_material=bool(climbs[index]),
            cut_from=marks[pair.mound_id],
        )
        for index, pair in enumerate(candidates(routes, poses, loads, router))
    ]


def listed_edge_points(
    stops: Stops, pushes: Sequence[Push], survey: Survey
) -> tuple[tuple[EdgePoint, ...], tuple[Push, ...]]:
    """The edge points, and the pushes linked to them. A kept push whose point has gone brings its own."""
    positions = np.column_stack([coordinates(stops.target), sampled(survey.bench, survey.grid, stops.target)])
    yaws = wrapped(stops.yaw).tolist()
    points = [EdgePoint(index, *row) for index, row in enumerate(zip(positions, yaws, strict=True))]
    for target, push in {complex(push.target[0], push.target[1]): push for push in pushes}.items():
        if not len(stops) or np.abs(stops.target - target).min() > ON_THE_EDGE:
            points.append(EdgePoint(len(points), push.target, push.target_yaw))
    if not pushes:
        return tuple(points), ()
    listed, targets = (
        np.array([point.position for point in points]),
        np.array([push.target for push in pushes]),
    )
    ids = np.abs(places(targets)[:, None] - places(listed)).argmin(axis=1).tolist()
    return tuple(points), tuple(
        replace(push, edge_point_id=id_) for push, id_ in zip(pushes, ids, strict=True)
    )


def total_time(pushes: Sequence[Push], machine_pose: Pose | None, machine: MachineConfig) -> float:
    """Every cycle, and the empty travel from each start to the next as the crow flies."""
    first = [complex(*machine_pose[:2])] if machine_pose else []
    travel = np.abs(np.diff(first + [complex(push.path[0, 0], push.path[0, 1]) for push in pushes])).sum()
    return float(sum(push.duration for push in pushes) + travel / machine.reverse_speed)


def _crosses_unseen(courses: Courses, poses: Poses, router: Router) -> Mask:
    room, survey = router.room, router.room.survey
    if not (survey.drivable & ~survey.seen).any():
        return np.zeros(len(courses), bool)
    # The body at the start, and from there on whatever the blade meets.
    body = courses.start[:, None] + facing(courses.yaw)[:, None] * room.body
    blade = poses.place + poses.forward * room.blade[:, None]
    on_the_way = np.bincount(poses.course, ~sampled(survey.seen, survey.grid, blade).all(axis=0)) > 0
    return on_the_way | ~sampled(survey.seen, survey.grid, body).all(axis=1)
