"""How far the machine drives, and how long that takes."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from dozer_distribution.arrays import Floats, Mask
from dozer_distribution.config.planning import MachineConfig
from dozer_distribution.simulation.ground import Ground
from dozer_distribution.simulation.track import Track

CLIMB = 0.5  # m of material under the tracks from which the machine needs first gear

_ROUTE_SPACING = 1.2
_MOVES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))
_SPEED_LOST_PER_GRADE = 2.0  # Caterpillar's handbook: a factor of 1.3 at 15% downhill


@dataclass(frozen=True)
class Leg:
    distance: float
    time: float


def push_and_return(ground: Ground, track: Track, machine: MachineConfig) -> Leg:
    """Forward in first gear, back along the whole track in reverse, and the gear changes."""
    start, stop = ground.floor[ground.cells(track.xy[[0, -1]])]
    grade = (stop - start) / max(track.length, 1.0)
    speed = machine.forward_speed * float(np.clip(1 - _SPEED_LOST_PER_GRADE * grade, 0.3, 1.3))
    time = track.length / speed + track.length / machine.reverse_speed + machine.shift_time
    return Leg(2 * track.length, time)


def empty_travel(
    ground: Ground, passable: Mask, start: Floats, goal: Floats, machine: MachineConfig
) -> Leg | None:
    """The quickest way for the machine's centre, round material or slowly over it; None if there is none."""
    pace = np.where(ground.material > CLIMB, 1 / machine.forward_speed, 1 / machine.reverse_speed)
    pace[~passable] = math.inf
    length = math.dist(start, goal)
    paces = pace[ground.cells(np.linspace(start, goal, int(2 * length / ground.cell_size) + 2))]
    straight = Leg(length, float(paces.mean()) * length if length else 0.0)
    if paces.max() <= 1 / machine.reverse_speed:
        return straight
    quickest = min(straight, _route(ground, pace, start, goal), key=lambda leg: leg.time)
    return quickest if math.isfinite(quickest.time) else None


def _route(ground: Ground, pace: Floats, start: Floats, goal: Floats) -> Leg:
    stride = max(1, round(_ROUTE_SPACING / ground.cell_size))
    pace = pace[::stride, ::stride]
    rows, columns = np.nonzero(np.isfinite(pace))
    if not rows.size:
        return Leg(math.inf, math.inf)
    places = ground.centres(rows * stride, columns * stride)
    first, last = (int(np.linalg.norm(places - end, axis=1).argmin()) for end in (start, goal))
    times, previous = dijkstra(
        _graph(pace, stride * ground.cell_size), directed=False, indices=first, return_predecessors=True
    )
    if math.isinf(times[last]):
        return Leg(math.inf, math.inf)
    nodes = [last]
    while nodes[-1] != first:
        nodes.append(previous[nodes[-1]])
    lengths = np.linalg.norm(np.diff(np.vstack([goal, places[nodes], start]), axis=0), axis=1)
    ends = lengths[0] * pace[rows[last], columns[last]] + lengths[-1] * pace[rows[first], columns[first]]
    return Leg(float(lengths.sum()), float(times[last] + ends))


def _graph(pace: Floats, spacing: float) -> csr_matrix:
    """Nodes are the passable cells, in the order of np.nonzero."""
    pace = np.pad(pace, 2, constant_values=math.inf)
    rows, columns = np.nonzero(np.isfinite(pace))
    node = np.zeros(pace.shape, dtype=np.int32)
    node[rows, columns] = np.arange(len(rows))
    down, right = np.array(_MOVES).T[:, :, None]
    times = (pace[rows, columns] + pace[rows + down, columns + right]) / 2 * spacing * np.hypot(down, right)
    open_move = np.isfinite(times)
    sources = np.broadcast_to(node[rows, columns], times.shape)[open_move]
    targets = node[rows + down, columns + right][open_move]
    return csr_matrix((times[open_move], (sources, targets)), shape=(len(rows), len(rows)))
