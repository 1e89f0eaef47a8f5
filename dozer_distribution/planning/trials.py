"""Tries one way of cutting a mound, and finds which of its loads can really be pushed."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum
from itertools import pairwise

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask, Places
from dozer_distribution.planning.courses import Courses
from dozer_distribution.planning.loads import Cut, Loads
from dozer_distribution.planning.plane import facing
from dozer_distribution.planning.routes import Router, Routes

FAILED_START_RADIUS = 1.5  # m
FAILED_START_ANGLE = 0.15  # rad
TRIES = 2  # of one start, before it is given up


class Effort(IntEnum):
    """How hard to try. Every mound gets the lesser efforts before any gets a greater."""

    AIMED = 0  # the loads that can go exactly where the distribution wants them
    SQUARE = 1  # a good part of the mound, square to the edge, to near edge points
    SKEWED = 2  # any part in any direction, to near edge points
    OTHER_PATTERN = 3  # the same in the pattern that was not asked for
    FAR = 4  # any part in any style, to far edge points too


# Edge points are tried nearest first, in these batches.
ROUNDS = dict.fromkeys(Effort, (0, 1, 4)) | {Effort.AIMED: (0, 1), Effort.FAR: (0, 4, 12, 40)}


class Reason(str, Enum):
    NO_ROOM = "the machine would come too near the edge, an obstacle, a keep-out or unseen ground"
    UNREACHABLE = "the machine cannot reach the start of the push"
    TOO_HIGH = "the push would start on material higher than machine.max_climb"
    FAILED_BEFORE = "the machine has failed this push twice"
    BLOCKED = "other material is in the way and cannot be moved first"
    TOO_FAR = "no edge point lies within loads.max_push_distance"
    NO_EDGE_POINT = "there is no place on the edge that the machine can drive up to"
    FORBIDDEN = "the cost function forbids every edge point"
    SEARCH_LIMIT = "in the directions tried within loads.search_limit"
    NO_PATH = "no safe path leads to any edge point"


@dataclass(frozen=True, eq=False)
class Trial:
    cut: Cut
    taken: Mask
    routes: Routes  # for each taken load its nearest edge point that passes, at least
    reason: Reason | None  # why the first load that is not taken stays

    @property
    def volume(self) -> float:
        return float(self.cut.loads.volume[self.taken].sum())


class Trials:
    def __init__(self, router: Router, home: int, failed_starts: Sequence[Sequence[float]]) -> None:
        self._router, self._home = router, home
        self._failed = np.reshape(failed_starts, (-1, 3))

    def run(self, cut: Cut, first_turn: int, offered: Mask, aims: Ints | None, effort: Effort) -> Trial:
        """With `aims`, edge points are near or far by their distance from each load's aim."""
        distances = reach(self._router, cut.loads.centre)
        if aims is not None:
            targets = self._router.stops.target
            distances = np.where(np.isfinite(distances), np.abs(targets[aims, None] - targets), np.inf)
        if effort is Effort.FAR and offered.sum() > (heads := offered & _first_of_run(cut.run)).sum():
            # The wide search is dear, and every load waits for the first of its run.
            first = self.run(cut, first_turn, heads, aims, effort)
            if not first.taken.any():
                return first
        taken, reason = offered, None
        while taken.any():
            passed, routes, why = self._judged(cut, taken, first_turn, distances[taken], effort)
            if passed.all():
                return Trial(cut, taken, routes, reason)
            reason = reason or why
            kept = _leading(passed, cut.run[taken])
            if kept[: kept.sum()].all() and kept.any():  # nothing before them has changed
                taken = taken & (np.cumsum(taken) <= kept.sum())
                return Trial(cut, taken, routes[routes.load < first_turn + kept.sum()], reason)
            # What stays may now be in the way of the rest, so those are judged again.
            taken = taken.copy()
            taken[taken] = kept
        return Trial(cut, np.zeros_like(offered), Routes.none(), reason)

    def book(self, cut: Cut, taken: Mask, first_turn: int) -> None:
        turns = first_turn + np.cumsum(taken) - 1
        pieces = taken[cut.owner]
        self._router.waiting.take(cut.pieces.cell[pieces], turns[cut.owner[pieces]])

    def _judged(
        self, cut: Cut, taken: Mask, first_turn: int, distances: Floats, effort: Effort
    ) -> tuple[Mask, Routes, Reason | None]:
        loads = cut.loads[taken]
        turns = first_turn + np.arange(len(loads))
        waiting = self._router.waiting
        before = waiting.turn[cut.pieces.cell]
        self.book(cut, taken, first_turn)
        faults = self._start_faults(loads, turns)
        startable = _leading(~np.any(list(faults.values()), axis=0), cut.run[taken])
        if startable.any():
            routes = self._nearest_routes(loads[startable], turns[startable], distances[startable], effort)
            stuck = startable & ~np.isin(turns, routes.load)
            # Only the last effort's reason is ever reported.
            faults |= (
                self._path_faults(loads, turns, stuck) if effort is Effort.FAR else {Reason.NO_PATH: stuck}
            )
        else:
            routes = Routes.none()
        waiting.turn[cut.pieces.cell] = before

        passed = startable & ~np.any(list(faults.values()), axis=0)
        first = np.any(list(faults.values()), axis=0).argmax()
        return passed, routes, next((reason for reason, fault in faults.items() if fault[first]), None)

    def _start_faults(self, loads: Loads, turns: Ints) -> dict[Reason, Mask]:
        router, machine = self._router, self._router.config.machine
        axis = facing(loads.yaw)[:, None] * machine.length * np.array([0.35, 0.5, 0.65])
        same_start = np.abs(loads.start[:, None] - (self._failed[:, 0] + 1j * self._failed[:, 1]))
        same_yaw = np.abs(facing(loads.yaw)[:, None] - facing(self._failed[:, 2])) < FAILED_START_ANGLE
        return {
            Reason.NO_ROOM: ~router.room.fits(loads.start, facing(loads.yaw)),
            Reason.UNREACHABLE: (router.room.regions(loads.start[:, None] - axis) != self._home).all(axis=1),
            Reason.TOO_HIGH: router.waiting.climb(loads.start, loads.yaw, turns) > machine.max_climb,
            Reason.FAILED_BEFORE: ((same_start < FAILED_START_RADIUS) & same_yaw).sum(axis=1) >= TRIES,
        }

    def _path_faults(self, loads: Loads, turns: Ints, stuck: Mask) -> dict[Reason, Mask]:
        if not stuck.any():
            return {}
        gathering = Courses.straight(loads.start, loads.yaw, np.zeros(len(loads))).continued(
            loads.gather, loads.gather
        )
        spares = self._router.passes(gathering.poses(), turns)[1]
        too_far = np.isinf(reach(self._router, loads.centre)).all(axis=1)
        return {Reason.TOO_FAR: stuck & too_far, Reason.BLOCKED: stuck & ~spares, Reason.NO_PATH: stuck}

    def _nearest_routes(self, loads: Loads, turns: Ints, distances: Floats, effort: Effort) -> Routes:
        ranked = np.argsort(distances, axis=1, kind="stable")
        found, open_loads = [Routes.none()], np.arange(len(loads))
        for first, last in pairwise(ROUNDS[effort]):
            batch = ranked[open_loads, first:last]
            load, stop = np.repeat(open_loads, batch.shape[1]), batch.ravel()
            near = np.isfinite(distances[load, stop])
            found.append(self._router.route(loads, turns, (load[near], stop[near]), first_only=True))
            open_loads = open_loads[~np.isin(turns[open_loads], found[-1].load)]
            if not len(open_loads):
                break
        return Routes.joined(found)


def reach(router: Router, centres: Places) -> Floats:
    """The paper's cost matrix: the distance from each load to each edge point; infinite where too far."""
    distances = np.abs(centres[:, None] - router.stops.target)
    return np.where(distances <= router.config.loads.max_push_distance, distances, np.inf)


def _first_of_run(run: Ints) -> Mask:
    return np.isin(np.arange(len(run)), np.unique(run, return_index=True)[1])


def _leading(good: Mask, run: Ints) -> Mask:
    """Those that come before the first bad one of their run."""
    first_bad = np.full(run.max() + 1, len(good))
    np.minimum.at(first_bad, run[~good], np.flatnonzero(~good))
    return np.arange(len(good)) < first_bad[run]
