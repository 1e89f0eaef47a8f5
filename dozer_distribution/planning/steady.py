"""Carries pushes over from the last plan, so that noise changes nothing and finished work stays finished."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
import shapely

from dozer_distribution.arrays import Floats, Ints
from dozer_distribution.config import Config
from dozer_distribution.config.planning import MachineConfig
from dozer_distribution.planning.check import SafetyCheck
from dozer_distribution.planning.material import WORTH_AVOIDING, Parcels
from dozer_distribution.planning.memory import Delivery, Memory
from dozer_distribution.planning.model import MoundMark, Push
from dozer_distribution.planning.plane import places
from dozer_distribution.terrain.model import Mound, Survey

SAME_CENTROID = 0.3  # m
SAME_VOLUME = 0.25  # m³ at least; it grows with the mound, up to a third of a load
SAME_VOLUME_SHARE = 0.02
ON_THE_EDGE = 0.75  # m; a target farther from the edge than this is out of date


@dataclass(frozen=True, eq=False)
class CarriedOver:
    pushes: tuple[Push, ...]  # they come first, with their ids and paths
    still_shown: tuple[Delivery, ...]  # finished, though the cloud is from before
    material: dict[int, Parcels]  # by mound: what is left to plan
    taken_cells: Ints
    already_moved: float
    warnings: tuple[str, ...]


def mark(mound: Mound) -> MoundMark:
    return MoundMark(float(mound.centroid[0]), float(mound.centroid[1]), float(mound.volume))


def carry_over(survey: Survey, memory: Memory, check: SafetyCheck, config: Config) -> CarriedOver:
    """Keeps the push under way, then the waiting ones up to the first that is unsafe or out of date."""
    outlines: dict[int, list[Floats]] = {mound.id: [] for mound in survey.mounds}
    moved = dict.fromkeys(outlines, 0.0)
    still_shown = []
    for delivery in memory.deliveries:
        trace = delivery.trace
        mound = _unchanged(trace.cut_from, survey, config.machine) if trace else None
        if trace and mound and trace.cut_from.volume - mound.volume < delivery.volume / 2:
            still_shown.append(delivery)
            outlines[mound.id].append(trace.outline)
            moved[mound.id] += delivery.volume
            check.remove_material(trace.path)

    active, warnings = _still_safe(memory.active, survey, check, config.machine)
    if active and (mound := _unchanged(active.cut_from, survey, config.machine)):
        outlines[mound.id].append(active.outline)
        swath = None
    else:
        swath = _swath(active, config.machine) if active else None
    kept = [] if warnings else _still_valid(memory.pending, survey, check, config.machine)
    for push in kept:
        outlines[push.mound_id].append(push.outline)

    material, cells, already_moved = {}, [np.empty(0, int)], 0.0
    for mound in survey.mounds:
        parcels = Parcels.of(mound, survey)
        share = _share_taken(parcels, outlines[mound.id], swath, survey.grid.cell_size, config.machine)
        if share.any():
            cells.append(parcels.cell[share > 0])
            taken = float((parcels.volume * share).sum())
            if active and active.mound_id == mound.id:
                taken -= active.volume
            if not moved[mound.id]:
                kept = _resized(kept, mound.id, taken, config.machine)
            else:
                already_moved += taken - sum(push.volume for push in kept if push.mound_id == mound.id)
            parcels = replace(parcels, volume=parcels.volume * (1 - share))[share < 1]
        if len(parcels):
            material[mound.id] = parcels
    pushes = (active, *kept) if active else tuple(kept)
    return CarriedOver(pushes, tuple(still_shown), material, np.concatenate(cells), already_moved, warnings)


def _still_safe(
    active: Push | None, survey: Survey, check: SafetyCheck, machine: MachineConfig
) -> tuple[Push | None, tuple[str, ...]]:
    if active is None:
        return None, ()
    if fault := next(check.faults([active], under_way=True)):
        return None, (f"push {active.id} is withdrawn: {fault}",)
    nearest = _unchanged(active.cut_from, survey, machine) or min(
        survey.mounds, key=lambda mound: np.linalg.norm(mound.centroid - active.centroid), default=None
    )
    return replace(active, mound_id=nearest.id) if nearest else active, ()


def _still_valid(
    pending: Sequence[Push], survey: Survey, check: SafetyCheck, machine: MachineConfig
) -> list[Push]:
    edges = shapely.multilinestrings([shapely.linestrings(edge[:, :2]) for edge in survey.edges])
    current = []
    for push in pending:
        mound = _unchanged(push.cut_from, survey, machine)
        if not mound or edges.distance(shapely.points(push.target[:2])) > ON_THE_EDGE:
            break
        current.append(replace(push, mound_id=mound.id))
    return current[: len(list(takewhile(lambda fault: fault is None, check.faults(current))))]


def _volume_noise(volume: float, machine: MachineConfig) -> float:
    return max(SAME_VOLUME, min(SAME_VOLUME_SHARE * volume, machine.load_volume / 3))


def _unchanged(was: MoundMark | None, survey: Survey, machine: MachineConfig) -> Mound | None:
    if was is None:
        return None
    noise = _volume_noise(was.volume, machine)
    for mound in survey.mounds:
        shift = abs(complex(*mound.centroid[:2]) - complex(was.x, was.y))
        if shift < SAME_CENTROID and abs(mound.volume - was.volume) < noise:
            return mound
    return None


def _swath(push: Push, machine: MachineConfig) -> shapely.Geometry:
    """A load on the move may be anywhere along its path, and heaps up ahead of the blade."""
    return shapely.linestrings([*push.path[:, :2], push.target[:2]]).buffer(
        machine.blade_width / 2, cap_style="flat"
    )


def _share_taken(
    parcels: Parcels,
    outlines: list[Floats],
    swath: shapely.Geometry | None,
    cell: float,
    machine: MachineConfig,
) -> Floats:
    share = np.zeros(len(parcels))
    if swath is not None:
        share[shapely.contains_xy(swath, parcels.place.real, parcels.place.imag)] = 1
    thin = parcels.volume < WORTH_AVOIDING * cell**2
    for outline in outlines:
        corner, front, _, side = places(outline)
        ahead, aside = (_overlap(parcels.place - corner, end - corner, cell) for end in (front, side))
        # Noise moves the toe about; a crumb just past a load's ends goes with that load.
        ahead[thin & (_overlap(parcels.place - corner, front - corner, 6 * cell) > 0)] = 1
        share += ahead * aside
    share[share > 1 - 1e-6] = 1
    if outlines and (parcels.volume * (1 - share)).sum() < _volume_noise(parcels.total, machine):
        share[:] = 1
    return share


def _overlap(offsets: np.ndarray, side: complex, spread: float) -> Floats:
    """The share of each parcel that lies between the two ends of a rectangle's `side`."""
    at = (offsets * np.exp(-1j * np.angle(side))).real
    return (np.clip(at + spread / 2, 0, abs(side)) - np.clip(at - spread / 2, 0, abs(side))) / spread


def _resized(pushes: list[Push], mound_id: int, total: float, machine: MachineConfig) -> list[Push]:
    """The pushes, with those of one mound summing to what this scan measures."""
    mine = [index for index, push in enumerate(pushes) if push.mound_id == mound_id]
    volumes = np.array([pushes[index].volume for index in mine])
    extra = total - volumes.sum()
    if not mine or total <= 0 or abs(extra) < 1e-9:
        return pushes
    room = np.fmax(machine.load_volume - volumes, 0)
    if room.sum() < extra:
        room = machine.blade_capacity - volumes
    weights = volumes if extra < 0 else room
    volumes = np.minimum(volumes + extra * weights / max(weights.sum(), 1e-12), machine.blade_capacity)
    resized = dict(zip(mine, volumes.tolist(), strict=True))
    return [replace(push, volume=resized.get(index, push.volume)) for index, push in enumerate(pushes)]
