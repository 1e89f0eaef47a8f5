"""The ways in which a mound might be cut, best first."""

from collections.abc import Iterator

import numpy as np

from dozer_distribution.arrays import Ints, Mask
from dozer_distribution.config import Config
from dozer_distribution.config.planning import Pattern
from dozer_distribution.planning.edge_points import Stops
from dozer_distribution.planning.heap import Heap
from dozer_distribution.planning.loads import Cut, Style
from dozer_distribution.planning.material import Parcels
from dozer_distribution.planning.plane import facing, wrapped
from dozer_distribution.planning.trials import Effort

SECTION = 24.0  # m of a long mound that is cut in one direction, before the edge is looked at again
# rad off the normal, to get round what is in the way
SKEWS = (0.35, -0.35, 0.7, -0.7, 0.12, -0.12, 0.22, -0.22, 1.1, -1.1)
TAIL = 1.2  # loads that a lane leaves behind it
AIM_SKEWS = (0.0, 0.2, -0.2)  # rad off the bearing to an aim
OTHER_EDGE = 0.9  # rad; normals that differ by more belong to another side of the bench


def styles_for(heap: Heap, stops: Stops, machine_at: complex, config: Config) -> Iterator[Style]:
    """Square to the local edge, in the configured pattern and from the machine's side; then ever less so."""
    parcels, machine, pattern = heap.parcels, config.machine, config.loads.pattern
    normal = _local_normal(parcels, stops)
    aside = ((parcels.place - heap.centre) / facing(normal)).imag
    on_right = ((machine_at - heap.centre) / facing(normal)).imag < (aside.min() + aside.max()) / 2
    sides = (1, -1) if on_right else (-1, 1)

    def flank(side: int, width: float) -> Parcels:
        return parcels[side * aside < (side * aside).min() + width]

    if parcels.total <= machine.load_volume and np.ptp(aside) < machine.blade_width:
        yield Style(Pattern.LANES, normal, 1)  # one load: the middle of the blade holds it best
    if heap.effort is not Effort.OTHER_PATTERN:
        square = pattern if len(heap.aims) else Pattern.SLICES
        if pattern is not square:
            yield Style(pattern, normal, sides[0], leave_tail=True)
        long = np.ptp(aside) > 1.5 * SECTION
        for side in sides:
            yield Style(square, _local_normal(flank(side, SECTION), stops) if long else normal, side)
        if heap.effort is Effort.SQUARE:
            return
        for side in sides:
            yaws = _flank_directions(flank(side, machine.blade_width), heap.aims[::side][:1], stops, config)
            yield from (Style(pattern, yaw, side) for yaw in yaws)
        if heap.effort is Effort.AIMED:
            return

    yaws = [_bearing(parcels, stops, config), *(normal + skew for skew in SKEWS)]
    if len(other_edge := stops[np.abs(wrapped(stops.yaw - normal)) > OTHER_EDGE]):
        yaws.append(_local_normal(parcels, other_edge))
    if heap.effort is not Effort.OTHER_PATTERN:
        yield from _in_directions(pattern, yaws, sides)
    if heap.effort is not Effort.SKEWED:
        other = Pattern.LANES if pattern is Pattern.SLICES else Pattern.SLICES
        yield from _in_directions(other, [normal, *yaws], sides)


def _in_directions(pattern: Pattern, yaws: list[float], sides: tuple[int, int]) -> Iterator[Style]:
    """Lanes lie the same from either side."""
    return (
        Style(pattern, yaw, side) for yaw in yaws for side in sides[: 1 if pattern is Pattern.LANES else 2]
    )


def _flank_directions(flank: Parcels, aim: Ints, stops: Stops, config: Config) -> list[float]:
    """Directions that suit the first loads of a cut; the rest is cut again, and so the loads fan out."""
    normal = _local_normal(flank, stops)
    if not len(aim):
        return [normal]
    bearing = _bearing(flank, stops[aim], config)
    return [normal + float(wrapped(bearing - normal)) / 2, *(bearing + skew for skew in AIM_SKEWS)]


def offered(cut: Cut, capacity: float) -> Mask:
    """The loads to take in this style. The rest is cut again, as the edge may curve along a mound."""
    loads = cut.loads
    aside = np.abs(((loads.start - loads.start[0]) / facing(loads.yaw)).imag)
    wanted = aside <= (SECTION if aside.max() > 1.5 * SECTION else np.inf)
    if cut.style.leave_tail:
        for run in np.unique(cut.run):
            volumes = loads.volume[cut.run == run]
            wanted[cut.run == run] = volumes.sum() - np.cumsum(volumes) >= TAIL * capacity
    return wanted


def _local_normal(parcels: Parcels, stops: Stops) -> float:
    """The mean normal of the stretch of edge that faces the material."""
    centre = parcels.centre
    nearest = np.abs(stops.target - centre).argmin()
    stretch = np.abs(stops.target - stops.target[nearest]) <= np.abs(parcels.place - centre).max()
    stretch &= np.abs(wrapped(stops.yaw - stops.yaw[nearest])) < OTHER_EDGE
    return float(np.angle(facing(stops.yaw[stretch]).sum()))


def _bearing(parcels: Parcels, stops: Stops, config: Config) -> float:
    """Toward the place where the machine must turn in, to meet the nearest of the stops square."""
    stop = stops[[np.abs(stops.target - parcels.centre).argmin()]]
    lead_in = stop.last_stretch + config.machine.blade_offset + config.machine.turn_radius / 2
    lead_in = np.minimum(lead_in, 0.7 * np.abs(stop.stop - parcels.centre))
    return float(np.angle(stop.stop - facing(stop.yaw) * lead_in - parcels.centre)[0])
