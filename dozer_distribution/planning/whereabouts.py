"""Where the machine begins, and which ground it can get to."""

from collections.abc import Collection, Sequence

import numpy as np

from dozer_distribution.planning.material import Parcels
from dozer_distribution.planning.memory import Memory
from dozer_distribution.planning.model import Push
from dozer_distribution.planning.outlines import Pose
from dozer_distribution.planning.plane import coordinates, facing
from dozer_distribution.planning.room import Room


def starting_place(kept: Sequence[Push], machine_pose: Pose | None, memory: Memory) -> complex | None:
    """Where the machine will be when the first new push is due."""
    if kept:
        return complex(*kept[-1].path[0, :2])
    known = machine_pose or memory.last_start
    return complex(known[0], known[1]) if known else None


def machine_region(room: Room, pose: Pose) -> int:
    """The region under the machine, which may stand tighter than a plan would; 0 if none is that near."""
    grid, length = room.survey.grid, room.machine.length
    middle = complex(pose[0], pose[1]) - facing(pose[2]) * length / 2
    rings = np.outer(np.arange(0, 0.6 * length, grid.cell_size / 2), facing(np.arange(0, 2 * np.pi, 0.2)))
    probes = middle + rings.ravel()
    regions = room.regions(probes[grid.contains(coordinates(probes))])
    return int(next(iter(regions[regions > 0]), 0))


def fullest_region(room: Room, material: Collection[Parcels]) -> int:
    regions = np.concatenate([[0], *(room.regions(parcels.place) for parcels in material)])
    volumes = np.concatenate([[0], *(parcels.volume for parcels in material)])
    return int(np.bincount(regions, volumes, minlength=2)[1:].argmax()) + 1
