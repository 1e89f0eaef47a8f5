"""A plan as RViz draws it."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from dozer_distribution.arrays import Floats
from dozer_distribution.planning.model import Plan
from dozer_distribution.ros.geometry import point, points
from dozer_distribution.terrain.model import Survey

LIFT = 0.15  # m; lines on the ground itself would flicker in the cloud
LABELLED_PUSHES = 20

# Namespace: size in metres, then red, green and blue.
STYLES = {
    "edges": (0.25, 0.9, 0.1, 0.1),
    "mounds": (0.12, 0.9, 0.6, 0.2),
    "obstacles": (0.2, 0.8, 0.2, 0.8),
    "keepouts": (0.2, 0.6, 0.3, 0.9),
    "unplanned": (0.15, 1.0, 0.4, 0.4),
    "next_load": (0.15, 1.0, 0.9, 0.2),
    "next_push": (0.35, 0.1, 0.9, 0.3),
    "pushes": (0.08, 0.3, 0.6, 1.0),
    "edge_points": (0.6, 1.0, 1.0, 1.0),
    "push_ids": (1.0, 1.0, 1.0, 1.0),
}


def markers_message(plan: Plan, header: Any) -> Any:
    drawn = _drawn(plan, plan.survey, header) if plan.survey else []
    return MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL), *drawn])


def _drawn(plan: Plan, survey: Survey, header: Any) -> list[Any]:
    # RViz draws a marker's points as float32, so they are given about a local origin.
    origin = np.array([*survey.grid.origin, 0.0])
    markers = []
    for name, lines in _lines(plan, survey).items():
        ends = [end for line in lines for segment in pairwise(points(line - origin)) for end in segment]
        if ends:
            markers.append(_marker(name, Marker.LINE_LIST, header, origin, points=ends))
    if plan.edge_points:
        centres = points(np.array([each.position for each in plan.edge_points]) - origin)
        markers.append(_marker("edge_points", Marker.SPHERE_LIST, header, origin, points=centres))
    for place, push in enumerate(plan.pushes[:LABELLED_PUSHES]):
        above = np.add(push.centroid, (0, 0, 2))
        markers.append(
            _marker("push_ids", Marker.TEXT_VIEW_FACING, header, above, id=place, text=str(push.id))
        )
    return markers


def _lines(plan: Plan, survey: Survey) -> dict[str, Iterable[Floats]]:
    def ring(corners: Floats) -> Floats:
        closed = np.vstack([corners, corners[:1]])
        return np.column_stack([closed, survey.bench[survey.grid.cells(closed)]])

    return {
        "edges": survey.edges,
        "mounds": [ring(mound.outline) for mound in survey.mounds],
        "obstacles": [ring(obstacle.outline) for obstacle in survey.obstacles],
        "keepouts": [ring(corners) for corners in plan.keepouts],
        "unplanned": [ring(part.outline) for part in plan.unplanned],
        "next_load": [ring(push.outline) for push in plan.pushes[:1]],
        "next_push": [push.path[:, :3] for push in plan.pushes[:1]],
        "pushes": [np.vstack([push.path[:-1:4, :3], push.path[-1, :3]]) for push in plan.pushes[1:]],
    }


def _marker(name: str, kind: int, header: Any, origin: Floats, **fields: Any) -> Any:
    size, red, green, blue = STYLES[name]
    marker = Marker(
        header=header, ns=name, type=kind, color=ColorRGBA(r=red, g=green, b=blue, a=1.0), **fields
    )
    marker.pose.position = point(origin[0], origin[1], origin[2] + LIFT)
    marker.scale.x = marker.scale.y = marker.scale.z = size
    return marker
