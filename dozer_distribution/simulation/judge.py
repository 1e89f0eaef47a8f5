"""Whether a push is safe, judged against the true ground as it is when the push begins."""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.config import Config
from dozer_distribution.simulation.ground import Ground
from dozer_distribution.simulation.track import Track, body_points

# The crest of loose rock is ragged, so its place and direction are known only this well.
SETBACK_TOLERANCE = 0.5
ANGLE_TOLERANCE = math.radians(10)


class Hazard(str, Enum):
    OVER_EDGE = "over_edge"
    OFF_MAP = "off_map"
    OBSTACLE = "obstacle"
    KEEPOUT = "keepout"
    SETBACK = "setback"
    APPROACH_ANGLE = "approach_angle"
    NO_ROUTE = "no_route"


@dataclass(frozen=True)
class Verdict:
    hazards: tuple[Hazard, ...]
    edge_clearance: float  # least distance of any part of the machine from the crest


def judge(ground: Ground, crest_distance: Floats, keepout: Mask, track: Track, config: Config) -> Verdict:
    poses = np.column_stack([track.xy, track.yaw])[::-2]
    under = ground.cells(body_points(poses, config.machine, ground.cell_size))
    nearest_blade = ground.sample(crest_distance, track.xy).min()
    angle = _approach_angle(ground, track, config)
    found = {
        Hazard.OVER_EDGE: ground.drop[under].any(),
        Hazard.OFF_MAP: not ground.mapped[under].all(),
        Hazard.OBSTACLE: ground.obstacle[under].any(),
        Hazard.KEEPOUT: keepout[under].any(),
        Hazard.SETBACK: nearest_blade < config.edge.setback - SETBACK_TOLERANCE,
        Hazard.APPROACH_ANGLE: angle > config.edge.max_approach_angle + ANGLE_TOLERANCE,
    }
    return Verdict(tuple(hazard for hazard in found if found[hazard]), float(crest_distance[under].min()))


def _approach_angle(ground: Ground, track: Track, config: Config) -> float:
    """Between the heading at the stop and the way to the drop; 0 for a stop far from any edge.

    The way to the drop is that to the centroid of the drop within a circle round its nearest point,
    two blades across, which is the crest's normal at the machine's own scale.
    """
    stop, radius = track.xy[-1], config.machine.blade_width
    near_edge = config.edge.setback + config.simulation.berm_width
    rows, columns = ground.cells_around(stop[None], near_edge + radius)
    centres, fallen = ground.centres(rows, columns), ground.drop[rows, columns]
    distances = np.where(fallen, np.linalg.norm(centres - stop, axis=1), np.inf)
    if distances.min() > near_edge:
        return 0.0
    circle = np.linalg.norm(centres - centres[distances.argmin()], axis=1) <= radius
    standing = circle & ~fallen & ground.mapped[rows, columns]
    if not standing.any():
        return 0.0  # far out over the drop, which is a hazard of its own
    outward = centres[circle & fallen].mean(axis=0) - centres[standing].mean(axis=0)
    return abs(math.remainder(math.atan2(outward[1], outward[0]) - track.yaw[-1], math.tau))
