"""What is left of a mound while its loads are being put in order."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dozer_distribution.arrays import Floats, Ints
from dozer_distribution.planning.material import Parcels, merged
from dozer_distribution.planning.trials import Effort, Reason, Trial

TRIMS = (0.5, 1.5)  # m of room; a straight blade cannot follow a crooked obstacle to the last centimetre


@dataclass(eq=False)
class Heap:
    mound_id: int
    parcels: Parcels
    # The stop that the distribution wants each of its loads at, from right to left; empty for the nearest.
    aims: Ints
    effort: Effort
    stuck: Reason | None = None  # set when no effort takes any of it
    hindrance: Reason | None = None  # why the last effort took none
    failed: dict[Hashable, Trial] = field(default_factory=dict)  # since its surroundings last changed

    @classmethod
    def of(cls, mound_id: int, parcels: Parcels, aims: Ints) -> "Heap":
        return cls(mound_id, parcels, aims, _least_effort(aims))

    @cached_property
    def centre(self) -> complex:
        return self.parcels.centre

    @cached_property
    def radius(self) -> float:
        return float(np.abs(self.parcels.place - self.centre).max())

    def aims_from(self, side: int, loads: int) -> Ints | None:
        """The aim of each load of a cut that begins at `side`."""
        return self.aims[::side][np.minimum(np.arange(loads), len(self.aims) - 1)] if len(self.aims) else None

    def left_after(self, trial: Trial) -> "Heap":
        side, taken = trial.cut.style.side, trial.taken[: len(self.aims)]
        aims = np.delete(self.aims[::side], np.flatnonzero(taken))[::side]
        return Heap.of(self.mound_id, merged(trial.cut.pieces[~trial.taken[trial.cut.owner]]), aims)

    def postpone(self, reason: Reason | None) -> None:
        self.hindrance = reason
        if self.effort is Effort.FAR:
            self.stuck = reason
        else:
            self.effort = Effort(max(self.effort + 1, Effort.SKEWED))

    def trimmed(self, room: Floats, negligible: float) -> list["Heap"]:
        """A stuck heap's part that has `room` round it, to be tried afresh, and the rest, which stays.

        A negligible rest is counted with the part, as a mound's skirt is.
        """
        for least in TRIMS:
            cramped = room < least
            if cramped.any() and not cramped.all():
                part, rest = self.parcels[~cramped], self.parcels[cramped]
                if rest.total < negligible:
                    part = replace(part, volume=part.volume * self.parcels.total / part.total)
                    return [Heap.of(self.mound_id, part, self.aims)]
                return [Heap.of(self.mound_id, part, self.aims), replace(self, parcels=rest, failed={})]
        return [self]

    @property
    def why_left(self) -> str:
        if self.stuck is Reason.SEARCH_LIMIT:
            return f"{(self.hindrance or Reason.NO_PATH).value}, {self.stuck.value}"
        return (self.stuck or Reason.NO_EDGE_POINT).value

    def reopen(self) -> None:
        self.effort, self.stuck = _least_effort(self.aims), None
        self.failed.clear()


def _least_effort(aims: Ints) -> Effort:
    return Effort.AIMED if len(aims) else Effort.SQUARE
