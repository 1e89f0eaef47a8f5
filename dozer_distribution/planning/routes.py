"""Finds a safe path for a pair of a load and an edge point, or finds that there is none."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config import Config
from dozer_distribution.planning.courses import SHARPEST_TURN, Courses, Poses, turning
from dozer_distribution.planning.edge_points import AIMED_APPROACH, MOST_BACK_OFF, WORST_APPROACH, Stops
from dozer_distribution.planning.loads import Loads
from dozer_distribution.planning.plane import facing, wrapped
from dozer_distribution.planning.room import Room
from dozer_distribution.planning.table import Table
from dozer_distribution.planning.waiting import Waiting

TURN_RADII = np.array([8, 4, 2, 1])  # times machine.turn_radius, gentlest first
PAIRS_AT_ONCE = 500  # bounds the memory that poses take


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
        return cls(nothing, nothing, Courses.straight(np.empty(0, complex), *np.empty((2, 0))))


class Router:
    def __init__(self, room: Room, waiting: Waiting, stops: Stops, config: Config) -> None:
        self.room, self.waiting, self.stops, self.config = room, waiting, stops, config
        self.poses_tried = 0
        self._radii = config.machine.turn_radius * TURN_RADII

    def route(self, loads: Loads, turns: Ints, pairs: tuple[Ints, Ints], first_only: bool = False) -> Routes:
        """The pairs (index into `loads`, index into the stops) that have a safe course.

        With `first_only` the pairs come load by load, best first, and one that passes spares those after it.
        """
        found = [Routes.none()]
        for first in range(0, len(pairs[0]), PAIRS_AT_ONCE):
            load, stop = (column[first : first + PAIRS_AT_ONCE] for column in pairs)
            found.extend(self._tried(loads[load], turns[load], stop, first_only))
        return Routes.joined(found)

    def passes(self, poses: Poses, turns: Ints) -> tuple[Mask, Mask]:
        """For each course: whether the machine fits all the way, and whether it spares other material."""
        self.poses_tried += len(poses)
        faults = ~self.room.fits(poses.place, poses.forward), self.waiting.ploughs(poses, turns)
        fits, spares = (np.bincount(poses.course[fault], minlength=len(turns)) == 0 for fault in faults)
        return fits, spares

    def _tried(self, loads: Loads, turns: Ints, stop: Ints, first_only: bool) -> Iterator[Routes]:
        """Each shape is tried on the pairs that those before it have left."""
        for shape, leaves in (
            (self._aimed, self._after_load),
            (self._aimed, self._elsewhere),
            (self._turning_in, self._in_or_after_load),
        ):
            distances = leaves(loads, self.stops[stop])
            pair = np.tile(np.arange(len(stop)), len(distances))
            courses, good = shape(loads[pair], self.stops[stop[pair]], np.concatenate(distances))
            if not good.any():
                continue
            good[good] = self._safe(
                courses[good], turns[pair[good]], self.stops.approach_angle[stop[pair[good]]]
            )
            served, best = np.unique(pair[good], return_index=True)
            yield Routes(turns[served], stop[served], courses[np.flatnonzero(good)[best]])
            rest = np.ones(len(stop), bool)
            rest[served] = False
            if first_only:
                rest &= np.maximum.accumulate(np.where(rest, -1, turns)) < turns
            if not rest.any():
                return
            loads, turns, stop = loads[rest], turns[rest], stop[rest]

    def _safe(self, courses: Courses, turns: Ints, approach_angles: Floats) -> Mask:
        poses = courses.poses()
        ends = poses.place[np.bincount(poses.course).cumsum() - 1]
        off_square = np.abs(wrapped(self.room.crests.bearing(ends) - courses.final_yaw))
        fits, spares = self.passes(poses, turns)
        return fits & spares & (off_square <= WORST_APPROACH * approach_angles)

    # How far a course may run straight ahead before it turns, best first.

    def _after_load(self, loads: Loads, _: Stops) -> list[Floats]:
        return [loads.gather]

    def _in_or_after_load(self, loads: Loads, _: Stops) -> list[Floats]:
        return [loads.gather, loads.bulk]

    def _elsewhere(self, loads: Loads, stops: Stops) -> list[Floats]:
        entry = stops.stop - facing(stops.yaw) * stops.last_stretch
        ahead = ((entry - loads.start) / facing(loads.yaw)).real
        latest = np.maximum(ahead - 2 * self.config.machine.turn_radius, loads.gather)
        return [loads.clear, loads.bulk, (loads.gather + latest) / 2, latest]

    def _aimed(self, loads: Loads, stops: Stops, first: Floats) -> tuple[Courses, Mask]:
        """Two turns bring the blade to the stop itself."""
        forward = facing(loads.yaw)
        slack = AIMED_APPROACH * stops.approach_angle
        bearing = np.angle(stops.stop - loads.start - forward * first)
        stop_yaw = stops.yaw + np.clip(wrapped(bearing - stops.yaw), -slack, slack)
        stop = self.room.backed_off(stops.stop, stop_yaw, -facing(stops.yaw))
        straight = Courses.straight(loads.start, loads.yaw, first)
        lead = self.config.machine.blade_offset
        courses, exists = turning(straight, stop, stop_yaw, stops.last_stretch, self._radii, lead)
        return courses, exists & (np.abs(stop - stops.stop) <= MOST_BACK_OFF)

    def _turning_in(self, loads: Loads, stops: Stops, first: Floats) -> tuple[Courses, Mask]:
        """With no room to aim, the load meets the edge square wherever it can, if near the point."""
        machine, edge = self.config.machine, self.config.edge
        forward, outward = facing(loads.yaw), facing(stops.yaw)
        normal, slack = stops.yaw, AIMED_APPROACH * stops.approach_angle
        for _ in range(3):  # where it lands decides the turn, and the turn where it lands
            skew = wrapped(normal - loads.yaw)
            turn = np.where(np.abs(skew) < 1.4 * slack, 0, skew - np.clip(skew, -slack, slack))
            heading = forward * facing(turn)
            bend = Courses.bend(loads.start, loads.yaw, np.where(turn, first, 0), turn, machine)
            end = bend.end
            nominal = end + heading * ((stops.stop - end) / outward).real / np.fmax(
                (heading / outward).real, 0.1
            )
            near = (
                np.abs(nominal + heading * np.abs(stops.target - stops.stop) - stops.target)
                <= 0.7 * edge.spacing
            )
            stop = self.room.backed_off(np.where(near, nominal, stops.stop), loads.yaw + turn, -heading)
            normal = self.room.crests.bearing(stop)
            if (np.abs(wrapped(normal - loads.yaw - turn)) < 1.4 * slack)[near].all():
                break
        run = ((stop - end) / heading).real
        # Going straight, the blade must pass its load's centre; what lies nearer the edge is shoved along.
        exists = run >= np.where(
            turn, edge.last_stretch, np.fmax(((loads.centre - loads.start) / forward).real, 0.1)
        )
        exists &= near & (np.abs(turn) <= SHARPEST_TURN)
        exists &= np.abs(stop - nominal) <= MOST_BACK_OFF
        off_square = np.abs(wrapped(normal - loads.yaw - turn))[exists]
        exists[exists] = off_square <= WORST_APPROACH * self.room.crests.approach(stop[exists])[1]
        return bend.continued(np.fmax(run, 0), stops.last_stretch), exists
