"""Edge points, and where the blade stops for each."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from dozer_distribution.arrays import Floats, Places
from dozer_distribution.config import Config
from dozer_distribution.planning.material import WORTH_AVOIDING
from dozer_distribution.planning.plane import along, coordinates, facing, places, stations, wrapped
from dozer_distribution.planning.room import Room, sampled
from dozer_distribution.planning.table import Table
from dozer_distribution.terrain.model import Cover

NORMAL_CHORD = 4.0  # m of edge over which its direction is taken
# Shares of the approach angle. The rest allows for the error in the edge's measured direction.
LEEWAY = 0.28  # by which a stop may face off the nearest part of the edge
AIMED_APPROACH = 0.5  # by which a path may arrive off that
WORST_APPROACH = 0.8
NARROWEST = 0.3  # a place that leaves less gets no edge point
MOST_BACK_OFF = 2.0  # m by which a stop may yield to a crooked edge
BERM_SEARCH = np.arange(0.0, 12.0, 0.25)  # m in from the edge
INTO_RIDGE = 0.5  # m; a blade that stopped on the ridge itself would walk the berm inward, load by load
SAME_PLACE = 0.3  # m; an edge point that has moved less than this has not moved
SAME_EDGE = 4.0  # m by which the edge may advance or retreat between scans


@dataclass(frozen=True, eq=False)
class Stops(Table):
    """One row for each edge point that the machine can drive up to."""

    target: Places
    yaw: Floats  # facing over the edge
    stop: Places  # of a blade that arrives square
    last_stretch: Floats  # long enough that the berm is met square too
    approach_angle: Floats  # the most that may be planned with here


def place_edge_points(room: Room, config: Config, earlier: Places) -> Stops:
    """Points at `edge.spacing` along every edge, lined up with the `earlier` plan's."""
    if len(earlier) > 1 and not 0.9 < np.median(np.abs(np.diff(earlier))) / config.edge.spacing < 1.1:
        earlier = earlier[:0]  # the spacing has been changed
    pieces = [_on_piece(places(edge), config.edge.spacing, earlier) for edge in room.survey.edges]
    target, yaw = (np.concatenate(column) for column in zip(*pieces, strict=True))

    ridge, toe = _berm(room, target, yaw)
    stop = nominal = target - facing(yaw) * np.maximum(room.standoff, ridge - INTO_RIDGE)
    for _ in range(2):
        # The nearest part of the edge must be met square, but its direction is noisier than the chord's.
        bearing, angle = room.crests.approach(stop)
        leeway = LEEWAY * np.fmax(angle, 0)
        yaw = bearing + np.clip(wrapped(yaw - bearing), -leeway, leeway)
        stop = room.backed_off(stop, yaw, -facing(yaw))
    last_stretch = np.maximum(config.edge.last_stretch, toe - np.abs(target - stop))
    usable = (np.abs(stop - nominal) <= MOST_BACK_OFF) & room.fits(stop, facing(yaw))
    bearing, angle = room.crests.approach(stop)
    usable &= np.abs(wrapped(bearing - yaw)) <= WORST_APPROACH * angle
    usable &= angle >= NARROWEST * config.edge.max_approach_angle
    return Stops(target, yaw, stop, last_stretch, angle)[usable]


def _on_piece(edge: Places, spacing: float, earlier: Places) -> tuple[Places, Floats]:
    length = float(stations(edge)[-1])
    anchors, at = _anchors(edge, earlier, spacing)
    at = _filled(at, length, spacing)
    target = along(edge, at)
    if len(anchors):
        nearest = anchors[np.abs(target[:, None] - anchors).argmin(axis=1)]
        target = np.where(np.abs(nearest - target) < min(SAME_PLACE, spacing / 4), nearest, target)
    tangent = along(edge, at + NORMAL_CHORD / 2) - along(edge, at - NORMAL_CHORD / 2)
    return target, np.angle(1j * tangent)


def _anchors(edge: Places, earlier: Places, spacing: float) -> tuple[Places, Floats]:
    """The earlier points that belong to this edge, and how far along it they lie."""
    if not len(earlier):
        return earlier, np.empty(0)
    line, points = shapely.linestrings(coordinates(edge)), shapely.points(coordinates(earlier))
    near = shapely.distance(line, points) < SAME_EDGE
    at = np.sort(shapely.line_locate_point(line, points[near]))
    return earlier[near], at[np.diff(at, prepend=-np.inf) > spacing / 2]


def _filled(at: Floats, length: float, spacing: float) -> Floats:
    """`at`, with points added toward both ends and in every gap that has room."""
    if not len(at):
        at = np.array([(length + 1e-6) % spacing / 2])
    gaps = [
        np.linspace(start, end, max(round((end - start) / spacing), 1), endpoint=False)
        for start, end in pairwise(at)
    ]
    before = np.arange(at[0] - spacing, 0, -spacing)[::-1]
    return np.concatenate([before, *gaps, np.arange(at[-1], length + 1e-5, spacing)])


def _berm(room: Room, target: Places, yaw: Floats) -> tuple[Floats, Floats]:
    """How far in from each edge point the berm's ridge and its inner toe lie; 0 with no berm."""
    survey = room.survey
    probes = target[:, None, None] + facing(yaw)[:, None, None] * (room.blade - BERM_SEARCH[:, None])
    berm = np.where(survey.cover == Cover.BERM, survey.thickness, 0.0)
    heights = sampled(berm, survey.grid, probes)
    profile = heights.mean(axis=2)
    top = profile >= 0.9 * profile.max(axis=1, keepdims=True)  # a flat-topped berm has no one ridge
    ridge = top @ BERM_SEARCH / top.sum(axis=1)
    toe = np.where((heights > WORTH_AVOIDING).any(axis=2), BERM_SEARCH + survey.grid.cell_size, 0).max(axis=1)
    return np.where(profile.max(axis=1) > WORTH_AVOIDING, ridge, 0.0), toe
