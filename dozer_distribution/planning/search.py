"""Finds the style in which a heap is best cut now."""

from dataclasses import replace

import numpy as np

from dozer_distribution.config.planning import Pattern
from dozer_distribution.planning.heap import Heap
from dozer_distribution.planning.loads import Cut, Style, cut
from dozer_distribution.planning.routes import Router
from dozer_distribution.planning.styles import offered, styles_for
from dozer_distribution.planning.trials import ROUNDS, Effort, Reason, Trial, Trials

CLEARLY_MORE = 1.2  # a less preferred style must take this much more to be chosen
ENOUGH = 5  # loads; a style that takes as many, or half the heap, ends the search
CRUMB = 0.05  # of a load; less, off a heap that otherwise stays, is not worth a trip to the edge
SAME_DIRECTION = 0.06  # rad
TRIAL_OVERHEAD = 1000  # poses that take as long as setting a trial up


class StyleSearch:
    def __init__(self, router: Router, trials: Trials) -> None:
        self._router, self._trials, self._config = router, trials, router.config
        self._spent = 0

    def best(self, heap: Heap, machine_at: complex, turn: int) -> Trial | None:
        """None once the search is used up. It is counted in poses, so the same input gives the same plan."""
        enough = min(heap.parcels.total / 2, ENOUGH * self._config.machine.load_volume)
        best = None
        for style in styles_for(heap, self._router.stops, machine_at, self._config):
            if heap.effort >= Effort.SKEWED and self._spent >= self._config.loads.search_limit:
                return best if best and best.taken.any() else None
            key = (
                style.pattern,
                style.side,
                style.leave_tail,
                round(style.yaw / SAME_DIRECTION),
                ROUNDS[heap.effort],
            )
            trial = heap.failed.get(key) or self._trial(heap, style, machine_at, turn)
            if trial.reason and trial.volume < CRUMB * self._config.machine.load_volume:
                trial = replace(trial, taken=np.zeros_like(trial.taken))
            if not trial.taken.any():
                heap.failed[key] = trial
            # Where the machine lacks room, taking the easy part first leaves a rest that no direction suits.
            elif trial.reason is None or (trial.volume > enough and trial.reason is not Reason.NO_ROOM):
                return trial
            elif heap.effort is Effort.SQUARE:
                trial = replace(trial, taken=np.zeros_like(trial.taken))
            if best is None or trial.volume > CLEARLY_MORE * best.volume:
                best = trial
        return best

    def _trial(self, heap: Heap, style: Style, machine_at: complex, turn: int) -> Trial:
        capacity = self._config.machine.load_volume
        if len(heap.aims):
            pieces = self._cut_for_aims(heap, style)
        else:
            pieces = self._cut(heap, replace(style, near=machine_at), capacity)
        wanted = offered(pieces, capacity)
        if heap.effort is Effort.AIMED and style.pattern is Pattern.SLICES:
            wanted &= len(pieces.loads) == len(heap.aims)
        before = self._router.poses_tried
        trial = self._trials.run(pieces, turn, wanted, heap.aims_from(style.side, len(wanted)), heap.effort)
        if heap.effort >= Effort.SKEWED:
            self._spent += TRIAL_OVERHEAD + len(pieces.pieces) + self._router.poses_tried - before
        return trial

    def _cut_for_aims(self, heap: Heap, style: Style) -> Cut:
        """As many loads as aims if that can be, since targets count loads."""
        most, count = self._config.machine.load_volume, len(heap.aims)
        capacity = heap.parcels.total / count
        for _ in range(3):
            pieces = self._cut(heap, style, min(1.00001 * capacity, most))
            surplus = pieces.loads.volume[count:].sum()
            if not surplus or capacity >= most or style.pattern is Pattern.LANES:
                break
            # Thin slices were cut short by the blade's width, so the full ones must hold more.
            capacity += 1.1 * surplus / max((pieces.loads.volume > 0.99 * capacity).sum(), 1)
        return pieces

    def _cut(self, heap: Heap, style: Style, capacity: float) -> Cut:
        cell_size = self._router.room.survey.grid.cell_size
        return cut(heap.mound_id, heap.parcels, style, capacity, self._config.machine.blade_width, cell_size)
