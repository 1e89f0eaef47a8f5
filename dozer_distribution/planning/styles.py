"""The ways in which a mound might be cut, best first."""

from collections.abc import Iterator

import numpy as np

from dozer_distribution.arrays import Mask
from dozer_distribution.config import Config
from dozer_distribution.config.planning import Pattern
from dozer_distribution.planning.edge_points import Stops
from dozer_distribution.planning.loads import Loads, Style
from dozer_distribution.planning.material import Parcels
from dozer_distribution.planning.plane import facing, wrapped

SECTION = 24.0  # m of a long mound that is cut in one direction, before the edge is looked at again
SKEWS = (0.12, -0.12, 0.35, -0.35, 0.7, -0.7)  # rad off the edge's normal, to get round what is in the way
OTHER_EDGE = 0.9  # rad; normals that differ by more belong to another side of the bench


def preferred_styles(parcels: Parcels, stops: Stops, machine_at: complex, config: Config) -> Iterator[Style]:
    """Square to the local edge in the configured pattern, from the side nearer the machine first."""
    yaw = _local_normal(parcels, stops)
    aside = ((parcels.place - parcels.centre) / facing(yaw)).imag
    if parcels.total <= config.machine.load_volume and np.ptp(aside) < config.machine.blade_width:
        yield Style(Pattern.LANES, yaw, 1)  # one load: the middle of the blade holds it best
    on_right = ((machine_at - parcels.centre) / facing(yaw)).imag < (aside.min() + aside.max()) / 2
    for side in (1, -1) if on_right else (-1, 1):
        if np.ptp(aside) > 1.5 * SECTION:
            section = parcels[side * aside < (side * aside).min() + SECTION]
            yield Style(config.loads.pattern, _local_normal(section, stops), side)
        else:
            yield Style(config.loads.pattern, yaw, side)


def all_styles(parcels: Parcels, stops: Stops, machine_at: complex, config: Config) -> Iterator[Style]:
    """The preferred styles, then the other pattern, then both in other directions."""
    preferred = list(preferred_styles(parcels, stops, machine_at, config))
    yield from preferred
    normal, side = _local_normal(parcels, stops), preferred[-2].side
    nearest = int(np.abs(stops.target - parcels.centre).argmin())
    bearing = float(np.angle(stops.stop[nearest] - parcels.centre))
    yaws = [normal, float(stops.yaw[nearest]), bearing, *(normal + skew for skew in SKEWS)]
    other_side = stops[np.abs(wrapped(stops.yaw - normal)) > OTHER_EDGE]
    if len(other_side):
        yaws.append(_local_normal(parcels, other_side))
    for yaw in yaws:
        styles = [
            Style(Pattern.SLICES, yaw, side),
            Style(Pattern.SLICES, yaw, -side),
            Style(Pattern.LANES, yaw, side),
        ]
        styles.sort(key=lambda style: style.pattern is not config.loads.pattern)
        yield from (style for style in styles if style not in preferred)


def first_section(loads: Loads) -> Mask:
    """All the loads of a short mound, and the first of a long one, whose edge may curve away."""
    aside = np.abs(((loads.centre - loads.centre[0]) / facing(loads.yaw)).imag)
    return np.maximum.accumulate(aside) <= (SECTION if aside.max() > 1.5 * SECTION else np.inf)


def _local_normal(parcels: Parcels, stops: Stops) -> float:
    """The mean normal of the stretch of edge that faces the material."""
    distances = np.abs(stops.target - parcels.centre)
    nearest = distances.argmin()
    radius = np.abs(parcels.place - parcels.centre).max()
    stretch = np.abs(stops.target - stops.target[nearest]) <= radius
    stretch &= np.abs(wrapped(stops.yaw - stops.yaw[nearest])) < OTHER_EDGE
    return float(np.angle(facing(stops.yaw[stretch]).sum()))
