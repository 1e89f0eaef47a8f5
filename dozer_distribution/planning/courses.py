"""The shape of a path: straight through the load, a turn, a straight, a turn, and the last stretch.

A tracked machine turns about its base, so the legs are the base's, and the blade swings ahead of it.
"""

from dataclasses import dataclass, replace

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask, Places
from dozer_distribution.config.planning import MachineConfig
from dozer_distribution.planning.plane import expanded, facing, wrapped
from dozer_distribution.planning.table import Table

STEP = 0.5  # m between poses at most
TURN_STEP = 0.05  # rad between poses at most; the tail swings far more than the blade
SHARPEST_TURN = 1.75  # rad in one turn; more would circle back toward the load
DETOUR = 0.5  # m
LEGS = 5
LAST_LEG = LEGS - 1


@dataclass(frozen=True, eq=False)
class Poses(Table):
    course: Ints
    leg: Ints
    place: Places
    yaw: Floats
    forward: Places  # the yaw as a unit vector


@dataclass(frozen=True, eq=False)
class Courses(Table):
    start: Places  # of the blade
    yaw: Floats
    lead: Floats  # from the base to the blade
    lengths: Floats  # (N, LEGS)
    turns: Floats  # (N, LEGS), positive to the left

    @classmethod
    def straight(cls, start: Places, yaw: Floats, length: Floats) -> "Courses":
        lengths, turns = np.zeros((2, len(start), LEGS))
        lengths[:, 0] = length
        return cls(start, yaw, np.zeros(len(start)), lengths, turns)

    @classmethod
    def bend(
        cls, start: Places, yaw: Floats, first: Floats, turn: Floats, machine: MachineConfig
    ) -> "Courses":
        """A straight and the tightest turn."""
        lengths, turns = np.zeros((2, len(start), LEGS))
        lengths[:, 0], lengths[:, 1], turns[:, 1] = first, np.abs(turn) * machine.turn_radius, turn
        return cls(start, yaw, np.full(len(start), machine.blade_offset), lengths, turns)

    def continued(self, length: Floats, last_stretch: Floats) -> "Courses":
        lengths = self.lengths.copy()
        lengths[:, LAST_LEG] = np.minimum(length, last_stretch)
        lengths[:, 2] = length - lengths[:, LAST_LEG]
        return replace(self, lengths=lengths)

    @property
    def length(self) -> Floats:
        return self.lengths.sum(axis=1)

    @property
    def end(self) -> Places:
        return self._joints()[0][:, -1] + self.lead * facing(self.final_yaw)

    @property
    def final_yaw(self) -> Floats:
        return self.yaw + self.turns.sum(axis=1)

    def poses(self) -> Poses:
        """Every course from its start to its end, one after the other."""
        steps = np.ceil(np.maximum(self.lengths / STEP, np.abs(self.turns) / TURN_STEP) - 1e-9).astype(int)
        steps[self.lengths < 1e-3] = 0  # so that no two poses coincide
        counts = steps.copy()
        counts[:, LAST_LEG] += 1
        leg, step = expanded(counts.ravel())
        share = step / np.maximum(steps.ravel()[leg], 1)
        joints, headings = self._joints()
        bases, yaws = joints[:, :-1], headings[:, :-1]
        base, yaw, forward = bases.take(leg), yaws.take(leg), facing(yaws).take(leg)
        run, turned = self.lengths.take(leg) * share, self.turns.take(leg) * share
        # Sines are dear, and most poses are on straight legs.
        travel, bent = forward * run, np.flatnonzero(turned)
        travel[bent] = _chord(yaw[bent], run[bent], turned[bent])
        yaw += turned
        forward[bent] = facing(yaw[bent])
        course = leg // LEGS
        return Poses(course, leg - course * LEGS, base + travel + self.lead[course] * forward, yaw, forward)

    def _joints(self) -> tuple[Places, Floats]:
        """Where the base is and how it faces, at the start and after each leg."""
        yaws = np.concatenate([self.yaw[:, None], self.turns], axis=1).cumsum(axis=1)
        chords = _chord(yaws[:, :-1], self.lengths, self.turns)
        first = self.start - self.lead * facing(self.yaw)
        return np.concatenate([first[:, None], chords], axis=1).cumsum(axis=1), yaws


def turning(
    first: Courses, stop: Places, stop_yaw: Floats, last: Floats, radii: Floats, lead: float
) -> tuple[Courses, Mask]:
    """Courses that begin as the straight `first` and end with `last` m straight, and which of them exist.

    Each takes the earliest of `radii` that fits.
    """
    yaw, run = first.yaw, first.length
    leave, arrive = first.start + facing(yaw) * (run - lead), stop - facing(stop_yaw) * (last + lead)
    # Each pairing of a left or right turn at both ends has one tangent between its circles.
    radius = np.repeat(radii, 4)[:, None]
    out, home = np.array([[1.0, 1, -1, -1] * len(radii), [1.0, -1, 1, -1] * len(radii)])[:, :, None]
    between = arrive - leave + 1j * radius * (home * facing(stop_yaw) - out * facing(yaw))
    offset = (home - out) * radius
    squared = np.abs(between) ** 2 - offset**2
    middle = np.sqrt(np.fmax(squared, 0))
    heading = np.angle(between) - np.arctan2(offset, middle)
    turn_out, turn_home = wrapped(heading - yaw), wrapped(stop_yaw - heading)
    exists = (squared >= 0) & (out * turn_out >= -1e-7) & (home * turn_home >= -1e-7)
    exists &= np.maximum(np.abs(turn_out), np.abs(turn_home)) <= SHARPEST_TURN
    # A wide turn is only worth having while it is hardly a detour.
    length = middle + radius * (np.abs(turn_out) + np.abs(turn_home))
    exists &= length <= np.where(exists, length, np.inf).min(axis=0) + DETOUR

    best = exists.argmax(axis=0), np.arange(len(stop))
    turns = np.zeros((len(stop), LEGS))
    turns[:, 1], turns[:, 3] = turn_out[best], turn_home[best]
    lengths = np.abs(turns) * radius[best[0]]
    lengths[:, 0], lengths[:, 2], lengths[:, LAST_LEG] = run, middle[best], last
    return Courses(first.start, yaw, np.full(len(stop), lead), lengths, turns), exists[best]


def _chord(yaw: Floats, length: Floats, turn: Floats) -> Places:
    half = turn / 2
    return facing(yaw + half) * np.divide(length * np.sin(half), half, out=length.copy(), where=half != 0)
