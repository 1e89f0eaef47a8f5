"""Cuts the mounds and puts their loads in driving order.

The order is fixed before the assignment, so each pair can be judged against exactly the material that will
still be there, and every assignment that the solver may choose is drivable.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dozer_distribution.arrays import Ints
from dozer_distribution.planning.heap import Heap
from dozer_distribution.planning.loads import Loads, Style, cut
from dozer_distribution.planning.material import Parcels
from dozer_distribution.planning.model import Unplanned
from dozer_distribution.planning.plane import facing
from dozer_distribution.planning.routes import Router, Routes
from dozer_distribution.planning.styles import offered, styles_for
from dozer_distribution.planning.trials import ROUNDS, Effort, Reason, Trial, Trials

CLEARLY_MORE = 1.2  # a less preferred style must take this much more to be chosen
SCRAP = 0.5  # of a load
SAME_DIRECTION = 0.06  # rad
ENOUGH = 5  # loads; a style that takes as many, or half the heap, ends the search


@dataclass(frozen=True, eq=False)
class Sequenced:
    loads: Loads | None  # in driving order
    routes: Routes  # for each load its aim or its nearest edge point that passes, at least
    unplanned: tuple[Unplanned, ...]


class Sequencer:
    def __init__(self, router: Router, home: int, failed_starts: Sequence[Sequence[float]]) -> None:
        self._router = router
        self._trials = Trials(router, home, failed_starts)
        self._cell_size = router.room.survey.grid.cell_size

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
            trial = self._best_trial(heap, at, turn)
            if not trial.taken.any():
                heap.postpone(trial.reason)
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

    def _best_trial(self, heap: Heap, at: complex, turn: int) -> Trial:
        config = self._router.config
        capacity = config.machine.load_volume
        if len(heap.aims):  # as many loads as aims, however the mound is cut
            capacity = min(capacity, 1.00001 * heap.parcels.total / len(heap.aims))
        trials: list[Trial] = []
        for style in styles_for(heap, self._router.stops, at, config):
            key = (
                style.pattern,
                style.side,
                style.leave_tail,
                round(style.yaw / SAME_DIRECTION),
                ROUNDS[heap.effort],
            )
            if key in heap.failed:
                trial = heap.failed[key]
            else:
                trial = self._trial(
                    heap, style if len(heap.aims) else replace(style, near=at), capacity, turn
                )
            # Where the machine lacks room, taking the easy part first leaves a rest that no direction suits.
            enough = trial.volume > min(heap.parcels.total / 2, ENOUGH * capacity)
            if (trial.reason is None and trial.taken.any()) or (
                enough and trial.reason is not Reason.NO_ROOM
            ):
                return trial
            if not trial.taken.any():
                heap.failed[key] = trial
            elif heap.effort is Effort.SQUARE:
                trial = replace(trial, taken=np.zeros_like(trial.taken))
            if not trials or trial.volume > CLEARLY_MORE * trials[-1].volume:
                trials.append(trial)
        return trials[-1]

    def _trial(self, heap: Heap, style: Style, capacity: float, turn: int) -> Trial:
        blade_width = self._router.config.machine.blade_width
        one_cut = cut(heap.mound_id, heap.parcels, style, capacity, blade_width, self._cell_size)
        aims = heap.aims_from(style.side, len(one_cut.loads))
        return self._trials.run(one_cut, turn, offered(one_cut, capacity), aims, heap.effort)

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
            Unplanned(
                heap.mound_id,
                heap.parcels.total,
                (heap.stuck or Reason.NO_EDGE_POINT).value,
                heap.parcels.outline(self._cell_size),
            )
            for heap in heaps
        )
