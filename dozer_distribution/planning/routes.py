"""Finds a safe path for a pair of a load and an edge point, or finds that there is none."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from functools import partial

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config import Config
from dozer_distribution.planning.courses import Courses, turning
from dozer_distribution.planning.edge_points import MOST_BACK_OFF, Stops
from dozer_distribution.planning.loads import Loads
from dozer_distribution.planning.plane import facing, wrapped
from dozer_distribution.planning.room import Room
from dozer_distribution.planning.table import Table
from dozer_distribution.planning.waiting import Waiting

# Shares of edge.max_approach_angle. The rest allows for the error in the edge's measured direction.
AIMED_APPROACH = 0.5
WORST_APPROACH = 0.8
PAIRS_AT_ONCE = 2000  # bounds the memory that poses take


@dataclass(frozen=True, eq=False)
class Routes(Table):
    """The pairs that pass. `load` is the load's turn in the driving order."""

    load: Ints
    stop: Ints
    courses: Courses

    @classmethod
    def joined(cls, tables: "list[Routes]") -> "Routes":  # type: ignore[override]
        return cls(
            np.concatenate([table.load for table in tables]),
            np.concatenate([table.stop for table in tables]),
            Courses.joined([table.courses for table in tables]),
        )

    @classmethod
    def none(cls) -> "Routes":
        nothing = np.empty(0, int)
        return cls(nothing, nothing, Courses.straight(np.empty(0, complex), *np.empty((3, 0))))


class _Leave(Enum):
    """Where a course stops going straight ahead."""

    IN_TOE = "in the load's front toe"
    AFTER_LOAD = "after the load"
    AFTER_MOUND = "after the mound"
    HALFWAY = "halfway to the edge"
    LATE = "as late as it can"


class Router:
    def __init__(self, room: Room, waiting: Waiting, stops: Stops, config: Config) -> None:
        self.room, self.waiting, self.stops, self.config = room, waiting, stops, config
        tight = np.array([config.machine.turn_radius])
        gentle = tight * np.array([8, 4, 2, 1])
        # In order of preference: gentle before tight, and aimed at the edge point before merely near it.
        self._shapes = (
            partial(self._turning, _Leave.AFTER_LOAD, gentle),
            partial(self._turning, _Leave.AFTER_LOAD, tight),
            partial(self._turning, _Leave.AFTER_MOUND, gentle),
            partial(self._turning, _Leave.IN_TOE, gentle),
            self._straight_on,
            partial(self._turning, _Leave.HALFWAY, tight),
            partial(self._turning, _Leave.LATE, tight),
        )

    def route(self, loads: Loads, turns: Ints, pairs: tuple[Ints, Ints]) -> Routes:
        """The pairs (index into `loads`, index into the stops) that have a safe course."""
        found = [Routes.none()]
        for first in range(0, len(pairs[0]), PAIRS_AT_ONCE):
            load, stop = (column[first : first + PAIRS_AT_ONCE] for column in pairs)
            found.extend(self._tried(loads[load], turns[load], stop))
        return Routes.joined(found)

    def passes(self, courses: Courses, turns: Ints) -> tuple[Mask, Mask]:
        """For each course: whether the machine fits all the way, and whether it spares other material."""
        poses = courses.poses()
        faults = ~self.room.fits(poses.place, poses.yaw), self.waiting.ploughs(poses, turns)
        fits, spares = (np.bincount(poses.course[fault], minlength=len(courses)) == 0 for fault in faults)
        return fits, spares

    def _tried(self, loads: Loads, turns: Ints, stop: Ints) -> Iterator[Routes]:
        for shape in self._shapes:
            courses, good = shape(loads, self.stops[stop])
            if not good.any():
                continue
            possible = courses[good]
            off_square = np.abs(wrapped(self.room.bearing_to_edge(possible.end) - possible.final_yaw))
            fits, spares = self.passes(possible, turns[good])
            good[good] = fits & spares & (off_square <= WORST_APPROACH * self.config.edge.max_approach_angle)
            yield Routes(turns[good], stop[good], courses[good])
            if good.all():
                return
            loads, turns, stop = loads[~good], turns[~good], stop[~good]

    def _turning(self, leave: _Leave, radii: Floats, loads: Loads, stops: Stops) -> tuple[Courses, Mask]:
        forward = facing(loads.yaw)
        entry = stops.stop - facing(stops.yaw) * stops.last_stretch
        ahead = ((entry - loads.start) / forward).real
        latest = np.maximum(ahead - 2 * radii[-1], loads.gather)
        first = {
            _Leave.IN_TOE: loads.bulk,
            _Leave.AFTER_LOAD: loads.gather,
            _Leave.AFTER_MOUND: loads.clear,
            _Leave.HALFWAY: (loads.gather + latest) / 2,
            _Leave.LATE: latest,
        }[leave]
        slack = AIMED_APPROACH * self.config.edge.max_approach_angle
        bearing = np.angle(stops.stop - loads.start - forward * first)
        stop_yaw = stops.yaw + np.clip(wrapped(bearing - stops.yaw), -slack, slack)
        stop = self.room.backed_off(stops.stop, stop_yaw, -facing(stops.yaw))
        straight = Courses.straight(loads.start, loads.yaw, first, 0.0)
        lead = self.config.machine.blade_offset
        courses, exists = turning(straight, stop, stop_yaw, stops.last_stretch, radii, lead)
        exists &= np.abs(stop - stops.stop) <= MOST_BACK_OFF
        if leave is not _Leave.AFTER_LOAD:
            exists &= np.abs(first - loads.gather) > 0.1  # else it has been tried
        return courses, exists

    def _straight_on(self, loads: Loads, stops: Stops) -> tuple[Courses, Mask]:
        """With no room to turn, the load goes straight to the stretch of edge round the edge point."""
        forward, outward = facing(loads.yaw), facing(stops.yaw)
        length = ((stops.stop - loads.start) / outward).real / np.fmax((forward / outward).real, 0.1)
        nominal = loads.start + forward * length
        stop = self.room.backed_off(nominal, loads.yaw, -forward)
        length = ((stop - loads.start) / forward).real
        # The blade must get behind its load's centre at least; what lies nearer the edge is shoved along.
        exists = length > np.fmax(((loads.centre - loads.start) / forward).real, 0.1)
        exists &= np.abs(nominal - stops.stop) <= 0.6 * self.config.edge.spacing
        exists &= np.abs(stop - nominal) <= MOST_BACK_OFF
        courses = Courses.straight(loads.start, loads.yaw, np.fmax(length, 0), stops.last_stretch)
        return courses, exists
