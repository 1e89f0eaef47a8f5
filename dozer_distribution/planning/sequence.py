"""Cuts the mounds and puts their loads in driving order.

The order is fixed before the assignment, so each pair can be judged against exactly the material that will
still be there, and every assignment that the solver may choose is drivable.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dozer_distribution.arrays import Ints
from dozer_distribution.planning.heap import Heap
from dozer_distribution.planning.loads import Loads
from dozer_distribution.planning.material import Parcels
from dozer_distribution.planning.model import Unplanned
from dozer_distribution.planning.plane import facing
from dozer_distribution.planning.routes import Router, Routes
from dozer_distribution.planning.search import StyleSearch
from dozer_distribution.planning.trials import Effort, Reason, Trial, Trials

SCRAP = 0.5  # of a load


@dataclass(frozen=True, eq=False)
class Sequenced:
    loads: Loads | None  # in driving order
    routes: Routes  # for each load its aim or its nearest edge point that passes, at least
    unplanned: tuple[Unplanned, ...]


class Sequencer:
    def __init__(self, router: Router, home: int, failed_starts: Sequence[Sequence[float]]) -> None:
        self._router = router
        self._trials = Trials(router, home, failed_starts)
        self._search = StyleSearch(router, self._trials)

    def run(
        self, material: Mapping[int, Parcels], aims: Mapping[int, Ints], machine_at: complex | None
    ) -> Sequenced:
        """Takes the nearest heap that needs the least effort, until none can be moved."""
        heaps = [Heap.of(key, parcels, aims.get(key, np.empty(0, int))) for key, parcels in material.items()]
        if not heaps or not len(self._router.stops):
            return Sequenced(None, Routes.none(), self._unplanned(heaps))
        at = self._end_of_row(heaps) if machine_at is None else machine_at
        in_front = self._in_front(heaps)
        # Scraps wait for the clean-up, as later spill may join them, unless they are in the way.
        small = SCRAP * self._router.config.machine.load_volume
        scraps = {heap.mound_id for heap in heaps if heap.parcels.total < small}.difference(
            *in_front.values()
        )
        loads: list[Loads] = []
        routes, turn = [Routes.none()], 0
        while open_heaps := [heap for heap in heaps if not heap.stuck]:
            left = {heap.mound_id for heap in open_heaps}
            heap = min(
                open_heaps,
                key=lambda heap: (
                    heap.effort,
                    not left.isdisjoint(in_front[heap.mound_id]),
                    heap.mound_id in scraps,
                    abs(heap.centre - at) - heap.radius,
                ),
            )
            trial = self._search.best(heap, at, turn)
            if trial is None or not trial.taken.any():
                self._set_aside(heap, trial, heaps)
                continue
            self._trials.book(trial.cut, trial.taken, turn)
            loads.append(trial.cut.loads[trial.taken])
            routes.append(trial.routes)
            at, turn = complex(loads[-1].start[-1]), turn + len(loads[-1])
            heaps.remove(heap)
            self._reopen_behind(heap, heaps)
            if not trial.taken.all():
                heaps.append(heap.left_after(trial))
        return Sequenced(
            Loads.joined(loads) if loads else None, Routes.joined(routes), self._unplanned(heaps)
        )

    def _set_aside(self, heap: Heap, trial: Trial | None, heaps: list[Heap]) -> None:
        if trial is None:
            heap.stuck = Reason.SEARCH_LIMIT
            return
        heap.postpone(trial.reason)
        if heap.stuck in (Reason.NO_ROOM, Reason.NO_PATH):
            heaps.remove(heap)
            heaps += heap.trimmed(
                self._router.room.at(heap.parcels.place), self._router.config.mounds.min_volume
            )

    def _in_front(self, heaps: list[Heap]) -> dict[int, set[int]]:
        """For each mound, those on its straight way to the edge. Moving them first saves going round."""
        centres, radii = np.array([heap.centre for heap in heaps]), np.array([heap.radius for heap in heaps])
        ways = self._router.stops.target - centres[:, None]
        way = np.take_along_axis(ways, np.abs(ways).argmin(axis=1)[:, None], axis=1)
        seen = (centres - centres[:, None]) / way * np.abs(way)
        blocks = (np.abs(seen.imag) < np.minimum(radii + radii[:, None], seen.real)) & (
            seen.real < np.abs(way)
        )
        ids = np.array([heap.mound_id for heap in heaps])
        return {heap.mound_id: set(ids[row].tolist()) for heap, row in zip(heaps, blocks, strict=True)}

    def _reopen_behind(self, moved: Heap, heaps: list[Heap]) -> None:
        """Gives another chance to the heaps whose way to the edge `moved` may have blocked."""
        targets, machine = self._router.stops.target, self._router.config.machine
        for heap in heaps:
            if heap.effort >= Effort.SKEWED:
                ways = targets[[np.abs(targets - heap.centre).argmin(), *heap.aims]] - heap.centre
                offset = moved.centre - heap.centre
                beside = np.abs(offset - ways * np.clip((offset / ways).real, 0, 1)).min()
                if beside < heap.radius + moved.radius + machine.length + machine.blade_width:
                    heap.reopen()

    def _end_of_row(self, heaps: list[Heap]) -> complex:
        """With no machine to start from, the work sweeps once along the edge."""
        stops = self._router.stops
        centres = np.array([heap.centre for heap in heaps])
        middle = centres.mean()
        rightward = -1j * facing(stops.yaw[np.abs(stops.target - middle).argmin()])
        last = ((centres - middle) / rightward).real.argmin()
        return complex(centres[last] - rightward * heaps[last].radius)

    def _unplanned(self, heaps: list[Heap]) -> tuple[Unplanned, ...]:
        return tuple(
            Unplanned(heap.mound_id, volume, heap.why_left, outline)
            for heap in heaps
            for volume, outline in heap.parcels.bodies(self._router.room.survey.grid)
        )
