"""Which material is still on the bench when a load's turn comes."""

import math

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask, Places
from dozer_distribution.config.planning import MachineConfig
from dozer_distribution.planning.courses import LAST_LEG, Poses
from dozer_distribution.planning.material import WORTH_AVOIDING
from dozer_distribution.planning.plane import facing
from dozer_distribution.planning.room import cell_numbers
from dozer_distribution.terrain.model import Cover, Survey

GONE = -1
NEVER = np.iinfo(np.int32).max
BERM = NEVER - 1


class Waiting:
    """For each cell, the turn of the first load that takes from it."""

    def __init__(self, survey: Survey, machine: MachineConfig) -> None:
        self._grid = survey.grid
        self._thickness = survey.thickness.ravel()
        cover, thick = survey.cover.ravel(), self._thickness > WORTH_AVOIDING
        self.turn = np.full(cover.size, GONE, np.int32)
        self.turn[(self._thickness > machine.ride_over) & (cover == Cover.MATERIAL)] = NEVER
        self.floor = np.where((survey.cover == Cover.MATERIAL) & survey.seen, survey.heights, survey.bench)
        for mound in survey.mounds:
            cells = mound.rows, mound.columns
            self.turn.reshape(survey.grid.shape)[cells] = np.where(
                thick.reshape(survey.grid.shape)[cells], NEVER, GONE
            )
            self.floor[cells] = survey.bench[cells]
        self.turn[thick & (cover == Cover.BERM)] = BERM
        # A cell's corner juts past the even spread that the cuts assume.
        self._inset = inset = 0.25 * survey.grid.cell_size
        half = max(machine.blade_width / 2 - inset, 0)
        self._blade = inset + 1j * np.linspace(-half, half, math.ceil(2 * half / survey.grid.cell_size) + 1)
        half = max(min(machine.width, machine.blade_width) / 2 - inset, 0)
        self._tracks = (
            -np.linspace(inset, machine.length, 8)[:, None] + 1j * np.linspace(-half, half, 5)
        ).ravel()

    def take(self, cells: Ints, turns: Ints | int) -> None:
        np.minimum.at(self.turn, cells, np.asarray(turns, np.int32))

    def ploughs(self, poses: Poses, turns: Ints) -> Mask:
        """Whether each pose has its blade in material of a later turn, or in the berm before its time."""
        found = self.turn.take(self._under(poses.place, poses.forward, self._blade))
        found[(found == BERM) & (poses.leg == LAST_LEG)] = GONE
        return found.max(axis=0) > turns[poses.course]

    def climb(self, starts: Places, yaws: Floats, turns: Ints) -> Floats:
        """Height of the material under the tracks at each start."""
        cells = self._under(starts, facing(yaws), self._tracks)
        return np.where(self.turn[cells] > turns, self._thickness[cells], 0).max(axis=0)

    def _under(self, blades: Places, forward: Places, offsets: Places) -> Ints:
        """(offsets, poses) cells."""
        return cell_numbers(self._grid, blades + forward * offsets[:, None])
