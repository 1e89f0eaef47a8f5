"""Cuts a mound into loads, in the order in which the blade can take them."""

import math
from dataclasses import dataclass

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Places
from dozer_distribution.config.planning import Pattern
from dozer_distribution.planning.material import Parcels, cut_positions, split
from dozer_distribution.planning.model import Unplanned
from dozer_distribution.planning.plane import coordinates, facing
from dozer_distribution.planning.table import Table

RUN_IN = 0.5  # m of open bench on which the blade settles before it meets its load
BULK = 1.5  # standard deviations past a slice's middle, which holds over nine tenths of it
SIDE_STEP = 1.0  # m of push that one metre of sideways travel is worth
LANE_MOUTH = 1.5  # m at the front of a lane, where its walls are only the mound's toe


@dataclass(frozen=True, eq=False)
class Loads(Table):
    mound_id: Ints
    volume: Floats
    centre: Places
    z: Floats
    corners: Places  # (N, 4)
    width: Floats
    yaw: Floats
    start: Places  # of the blade
    bulk: Floats  # m straight ahead until all but the load's front toe is in the blade
    gather: Floats  # m straight ahead until the whole load is in the blade
    clear: Floats  # m straight ahead until the blade is out of the mound

    def unplanned(self, index: int, reason: str) -> Unplanned:
        outline = coordinates(self.corners[index])
        return Unplanned(int(self.mound_id[index]), float(self.volume[index]), reason, outline)


@dataclass(frozen=True)
class Style:
    """One way to cut a mound."""

    pattern: Pattern
    yaw: float
    side: int  # +1 works from right to left, -1 from left to right
    leave_tail: bool = False  # lanes stop short of their last load, which slices can take with a full blade
    near: complex | None = None  # where the machine is; lanes are then worked abreast, not one by one


@dataclass(frozen=True, eq=False)
class Cut:
    style: Style
    loads: Loads
    run: Ints  # a load can only be taken after all before it in the same run
    pieces: Parcels
    owner: Ints  # the load that holds each piece


def cut(
    mound_id: int, parcels: Parcels, style: Style, capacity: float, blade_width: float, cell_size: float
) -> Cut:
    frame = _Frame(parcels.centre, complex(facing(style.yaw)), style.side)
    cutter = _slices if style.pattern is Pattern.SLICES else _lanes
    pieces, owner, bounds = cutter(parcels, frame, capacity, blade_width, cell_size)

    used, owner = np.unique(owner, return_inverse=True)
    bounds = bounds[used]
    volume = np.bincount(owner, pieces.volume).astype(float)
    ahead, aside = frame.ahead(pieces.place), frame.aside(pieces.place)
    back, front = _extents(ahead, owner, cell_size, bounds.back, bounds.front)
    near, far = _extents(aside, owner, cell_size, bounds.near, bounds.far)
    # A start between two loads of a lane has no open bench to run in on.
    start = np.where(np.isfinite(bounds.back), bounds.back, back - RUN_IN)
    mound_front = np.maximum(front, ahead.max() + cell_size / 2)

    def mean(values: Floats) -> Floats:
        return np.bincount(owner, values * pieces.volume) / volume

    middle = mean(ahead)
    if style.pattern is Pattern.LANES:  # the blade runs between the slot's walls until it is out
        gathered = _extents(ahead, bounds.run[owner], cell_size, -np.inf, np.inf)[1][bounds.run]
        bulk = np.maximum(gathered - LANE_MOUTH, middle)
    else:
        gathered = front
        bulk = np.minimum(middle + BULK * np.sqrt(mean((ahead - middle[owner]) ** 2)), front)
    loads = Loads(
        mound_id=np.full(len(volume), mound_id),
        volume=volume,
        centre=frame.place(middle, mean(aside)),
        z=mean(pieces.z),
        corners=frame.place(np.stack([back, front, front, back], 1), np.stack([near, near, far, far], 1)),
        width=np.minimum(far - near, blade_width),
        yaw=np.full(len(volume), style.yaw),
        start=frame.place(start, bounds.blade),
        bulk=bulk - start,
        gather=gathered - start,
        clear=mound_front - start,
    )
    if style.pattern is Pattern.SLICES or style.near is None:
        return Cut(style, loads, bounds.run, pieces, owner)
    order = _abreast(start, bounds, float(frame.aside(np.array(style.near))))
    return Cut(style, loads[order], bounds.run[order], pieces, np.argsort(order)[owner])


@dataclass(frozen=True)
class _Frame:
    """`ahead` runs along the push, and `aside` the way in which the work moves across the mound."""

    origin: complex
    forward: complex
    side: int

    @property
    def sideways(self) -> complex:
        return 1j * self.side * self.forward

    def ahead(self, points: Places) -> Floats:
        return ((points - self.origin) / self.forward).real

    def aside(self, points: Places) -> Floats:
        return ((points - self.origin) / self.sideways).real

    def place(self, ahead: Floats, aside: Floats) -> Places:
        return self.origin + ahead * self.forward + aside * self.sideways


@dataclass(frozen=True, eq=False)
class _Bounds(Table):
    """The planes round each load, infinite where it simply ends, and the line of the blade's centre."""

    near: Floats
    far: Floats
    back: Floats
    front: Floats
    blade: Floats
    run: Ints

    @classmethod
    def of(cls, count: int, **columns: Floats | float) -> "_Bounds":
        return cls(**{name: np.broadcast_to(column, count) for name, column in columns.items()})


def _slices(
    parcels: Parcels, frame: _Frame, capacity: float, blade_width: float, cell_size: float
) -> tuple[Parcels, Ints, _Bounds]:
    """The paper's cuts. The blade's end runs along the cut, so the rest of it is over cleared ground."""
    aside = frame.aside(parcels.place)
    cuts = cut_positions(aside, parcels.volume, cell_size, capacity, blade_width)
    pieces, owner = split(parcels, aside, frame.sideways, cuts, cell_size)
    blade = cuts[1:] - blade_width / 2
    bounds = _Bounds.of(
        len(blade), near=cuts[:-1], far=cuts[1:], back=-np.inf, front=np.inf, blade=blade, run=0
    )
    return pieces, owner, bounds


def _lanes(
    parcels: Parcels, frame: _Frame, capacity: float, blade_width: float, cell_size: float
) -> tuple[Parcels, Ints, _Bounds]:
    """Blade-wide slots, each cut along its length and taken from the front."""
    aside = frame.aside(parcels.place)
    count = math.ceil((np.ptp(aside) + cell_size) / blade_width)
    walls = (aside.min() + aside.max()) / 2 + (np.arange(count + 1) - count / 2) * blade_width
    slots, lane_of = split(parcels, aside, frame.sideways, walls, cell_size)
    pieces, owners, bounds, first = [], [], [], 0
    for run, lane in enumerate(np.unique(lane_of)):
        slot = slots[lane_of == lane]
        behind = -frame.ahead(slot.place)
        cuts = cut_positions(behind, slot.volume, cell_size, capacity, np.inf)
        lane_pieces, owner = split(slot, behind, -frame.forward, cuts, cell_size)
        near, far = walls[lane : lane + 2]
        back, front = np.append(-cuts[1:-1], -np.inf), -cuts[:-1]
        bounds.append(
            _Bounds.of(len(back), near=near, far=far, back=back, front=front, blade=(near + far) / 2, run=run)
        )
        pieces.append(lane_pieces)
        owners.append(owner + first)
        first += len(back)
    return Parcels.joined(pieces), np.concatenate(owners), _Bounds.joined(bounds)


def _abreast(start: Floats, bounds: _Bounds, aside: float) -> Ints:
    """An order that keeps the face retreating on a broad front.

    A slot dug far ahead of its neighbours fills from its walls, and is then swept again at full length.
    """
    lanes = [list(np.flatnonzero(bounds.run == run)[::-1]) for run in np.unique(bounds.run)]
    order = []
    while lanes:
        lane = max(lanes, key=lambda lane: start[lane[-1]] - SIDE_STEP * abs(bounds.blade[lane[-1]] - aside))
        order.append(lane.pop())
        aside, lanes = bounds.blade[order[-1]], [lane for lane in lanes if lane]
    return np.array(order)


def _extents(
    at: Floats, owner: Ints, cell_size: float, least: Floats | float, most: Floats | float
) -> tuple[Floats, Floats]:
    low, high = np.full(owner.max() + 1, np.inf), np.full(owner.max() + 1, -np.inf)
    np.minimum.at(low, owner, at)
    np.maximum.at(high, owner, at)
    return np.maximum(low - cell_size / 2, least), np.minimum(high + cell_size / 2, most)
