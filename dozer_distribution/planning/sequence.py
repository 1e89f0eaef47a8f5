"""Cuts the mounds and puts their loads in driving order.

The order is fixed before the assignment, so each pair can be judged against exactly the material that will
still be there, and every assignment that the solver may choose is drivable.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dozer_distribution.planning.loads import Loads, Style, cut
from dozer_distribution.planning.material import Parcels, merged
from dozer_distribution.planning.model import Unplanned
from dozer_distribution.planning.plane import facing
from dozer_distribution.planning.routes import Router, Routes
from dozer_distribution.planning.styles import all_styles, first_section, preferred_styles
from dozer_distribution.planning.trials import Reason, Trial, Trials

CLEARLY_MORE = 1.2  # a less preferred style must take this much more to be chosen


@dataclass(frozen=True, eq=False)
class Sequenced:
    loads: Loads | None  # in driving order
    routes: Routes  # for each load its nearest edge point that passes, at least
    unplanned: tuple[Unplanned, ...]


class _Heap:
    """What is left of a mound."""

    def __init__(self, mound_id: int, parcels: Parcels) -> None:
        self.mound_id, self.parcels, self.centre = mound_id, parcels, parcels.centre
        self.radius = float(np.abs(parcels.place - self.centre).max())
        self.postponed = False  # no preferred style takes it now
        self.stuck: Reason | None = None  # no style takes any of it now


class Sequencer:
    def __init__(self, router: Router, home: int, failed_starts: Sequence[Sequence[float]]) -> None:
        self._router = router
        self._trials = Trials(router, home, failed_starts)
        self._cell_size = router.room.survey.grid.cell_size

    def run(self, material: dict[int, Parcels], machine_at: complex | None) -> Sequenced:
        heaps = [_Heap(mound_id, parcels) for mound_id, parcels in material.items()]
        if not len(self._router.stops):
            for heap in heaps:
                heap.stuck = Reason.NO_EDGE_POINT
        at = self._end_of_row(heaps) if machine_at is None else machine_at
        loads: list[Loads] = []
        routes = [Routes.none()]
        while open_heaps := [heap for heap in heaps if not heap.stuck]:
            heap = min(open_heaps, key=lambda heap: (heap.postponed, abs(heap.centre - at) - heap.radius))
            turn = sum(map(len, loads))
            trial = self._best_trial(heap, at, turn)
            if not trial.taken.any():
                heap.stuck = trial.reason if heap.postponed else None
                heap.postponed = True
                continue
            self._trials.book(trial.cut, trial.taken, turn)
            loads.append(trial.cut.loads[trial.taken])
            routes.append(trial.routes)
            at = complex(loads[-1].start[-1])
            heaps.remove(heap)
            self._reopen_behind(heap, heaps)
            if not trial.taken.all():
                heaps.append(_Heap(heap.mound_id, merged(trial.cut.pieces[~trial.taken[trial.cut.owner]])))
        unplanned = tuple(
            Unplanned(
                heap.mound_id, heap.parcels.total, heap.stuck.value, heap.parcels.outline(self._cell_size)
            )
            for heap in heaps
            if heap.stuck
        )
        return Sequenced(Loads.joined(loads) if loads else None, Routes.joined(routes), unplanned)

    def _best_trial(self, heap: _Heap, at: complex, turn: int) -> Trial:
        styles = all_styles if heap.postponed else preferred_styles
        best = None
        for trial in self._tried(
            heap, styles(heap.parcels, self._router.stops, at, self._router.config), turn
        ):
            if trial.reason is None:
                return trial
            if best is None or trial.volume > CLEARLY_MORE * best.volume:
                best = trial
        assert best is not None
        return best

    def _tried(self, heap: _Heap, styles: Iterable[Style], turn: int) -> Iterable[Trial]:
        for style in styles:
            one_cut = cut(heap.mound_id, heap.parcels, style, self._router.config.machine, self._cell_size)
            yield self._trials.run(one_cut, turn, first_section(one_cut.loads), thorough=heap.postponed)

    def _reopen_behind(self, moved: _Heap, heaps: list[_Heap]) -> None:
        """Gives another chance to the heaps whose way to the edge `moved` may have blocked."""
        targets, machine = self._router.stops.target, self._router.config.machine
        for heap in heaps:
            if heap.postponed:
                way = targets[np.abs(targets - heap.centre).argmin()] - heap.centre
                offset = moved.centre - heap.centre
                beside = abs(offset - way * np.clip((offset / way).real, 0, 1))
                if beside < heap.radius + moved.radius + machine.length + machine.blade_width:
                    heap.postponed, heap.stuck = False, None

    def _end_of_row(self, heaps: list[_Heap]) -> complex:
        """With no machine to start from, the work sweeps once along the edge."""
        stops = self._router.stops
        if not heaps or not len(stops):
            return 0j
        centres = np.array([heap.centre for heap in heaps])
        middle = centres.mean()
        rightward = -1j * facing(stops.yaw[np.abs(stops.target - middle).argmin()])
        last = ((centres - middle) / rightward).real.argmin()
        return complex(centres[last] - rightward * heaps[last].radius)
