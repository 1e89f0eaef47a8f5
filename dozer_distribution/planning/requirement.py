"""Turns the distribution that the site asks for, less what it has had, into the solver's terms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from dozer_distribution.arrays import Floats, Ints, Mask, Places
from dozer_distribution.config import Config
from dozer_distribution.config.solver import Mode
from dozer_distribution.errors import InfeasibleError, ParameterError
from dozer_distribution.planning.memory import Delivery
from dozer_distribution.planning.plane import coordinates, places, stations
from dozer_distribution.planning.slumps import Slump
from dozer_distribution.solver import Assignment, Stretch, assign

NEAR_A_PLACE = 5.0  # m, beyond the spacing, within which a place must find its edge point


@dataclass(frozen=True, eq=False)
class Requirement:
    """Mid-job the loads no longer add up to what was first asked, so it is then met as nearly as can be."""

    config: Config
    edge_points: Places
    given: Sequence[Delivery]  # finished, under way, or kept from the last plan
    not_in_cloud: Sequence[Delivery]  # those of them that the scan does not show at the edge
    first_edge_points: Places
    slumps: Sequence[Slump]

    def solve(self, costs: Floats, volumes: Floats) -> Assignment:
        mode, solver, begun = self.config.distribution.mode, self.config.solver, bool(self.given)
        if mode is Mode.SHORTEST:
            return assign(costs, mode, config=solver)
        if mode is Mode.UNIFORM:
            return assign(costs, mode, delivered=self._tally(self.given)[0], relax=True, config=solver)
        if mode is Mode.TARGETED:
            return assign(costs, mode, self._targets_left(len(costs)), relax=begun, config=solver)
        if mode is Mode.VOLUME:
            return assign(
                costs, mode, volumes=volumes, stretches=self._stretches(), relax=begun, config=solver
            )
        wanted, stretches = self._fill(volumes, np.isfinite(costs.min(axis=0)))
        return assign(costs, mode, wanted, volumes=volumes, stretches=stretches, relax=True, config=solver)

    def _nearest(self, points: Places) -> Ints:
        return np.abs(points[:, None] - self.edge_points).argmin(axis=1)

    def _summed(self, points: Places, amounts: Sequence[float] | Floats) -> Floats:
        return np.bincount(self._nearest(points), amounts, len(self.edge_points)).astype(float)

    def _tally(self, deliveries: Sequence[Delivery]) -> tuple[Ints, Floats]:
        """Loads and m³ at each edge point."""
        points = places(np.reshape([delivery.position for delivery in deliveries], (-1, 3)))
        counts = self._summed(points, np.ones(len(points))).astype(int)
        return counts, self._summed(points, [delivery.volume for delivery in deliveries])

    def _targets_left(self, loads: int) -> Ints:
        targets, had = self._targets(), self._tally(self.given)[0]
        if not self.given or not targets.any():
            return targets
        shares = targets * (had.sum() + loads) / targets.sum()
        left = np.zeros_like(targets)
        for _ in range(loads):
            left[np.where(targets > 0, shares - had - left, -np.inf).argmax()] += 1
        return left

    def _targets(self) -> Ints:
        distribution = self.config.distribution
        targets = np.array(distribution.targets, int)
        if distribution.target_places:
            points = places(np.reshape(distribution.target_places, (-1, 2)))
            gaps = np.abs(points - self.edge_points[self._nearest(points)])
            if gaps.max() > self.config.edge.spacing + NEAR_A_PLACE:
                x, y = coordinates(points[gaps.argmax()])
                raise InfeasibleError(
                    f"target place ({x:.1f}, {y:.1f}) is {gaps.max():.1f} m from any edge point"
                )
            return self._summed(points, targets).astype(int)
        if self.given and len(self.first_edge_points) == len(targets):
            return self._summed(self.first_edge_points, targets).astype(int)
        if len(targets) != len(self.edge_points):
            raise InfeasibleError(
                f"distribution.targets has {len(targets)} values, "
                f"but there are {len(self.edge_points)} edge points"
            )
        return targets

    def _stretches(self) -> list[Stretch]:
        distribution = self.config.distribution
        groups = self._stretch_members()
        least = _one_each("min_volumes", distribution.min_volumes or (0.0,), len(groups))
        most = _one_each("max_volumes", distribution.max_volumes or (np.inf,), len(groups))
        had = self._tally(self.given)[1]
        stretches = []
        for number, (members, low, high) in enumerate(zip(groups, least, most, strict=True)):
            done = had[members].sum()
            if len(members):
                stretches.append(Stretch(tuple(members.tolist()), max(low - done, 0), max(high - done, 0)))
            elif low > 0:
                raise InfeasibleError(f"stretch {number} needs {low:g} m³ but has no edge point")
        return stretches

    def _stretch_members(self) -> list[Ints]:
        if not self.config.distribution.stretches:
            return list(np.arange(len(self.edge_points))[:, None])
        ends = np.reshape(self.config.distribution.stretches, (-1, 2, 2))
        # The line runs on past the last edge points, so that a stretch beyond them holds none.
        line = self.edge_points
        overrun = (line[-1] - line[0]) / max(abs(line[-1] - line[0]), 1e-9) * self.config.edge.spacing
        line = np.concatenate([[line[0] - overrun], line, [line[-1] + overrun]])
        at = stations(line)[1:-1]
        spans = np.sort(
            shapely.line_locate_point(shapely.linestrings(coordinates(line)), shapely.points(ends))
        )
        inside = (at >= spans[:, :1] - 1e-6) & (at <= spans[:, 1:] + 1e-6)
        order = np.argsort(spans[:, 0])
        if len(clash := np.flatnonzero(spans[order[1:], 0] < spans[order[:-1], 1] - 0.5)):
            raise ParameterError(
                f"distribution.stretches {order[clash[0]]} and {order[clash[0] + 1]} overlap"
            )
        return [np.flatnonzero(row) for row in inside & (np.cumsum(inside, axis=0) == 1)]

    def _fill(self, volumes: Floats, reachable: Mask) -> tuple[Floats, list[Stretch]]:
        """Each slump gets what it lacks, or its share of too little; the rest share the surplus."""
        lacks = np.reshape(
            [self._summed(slump.places, slump.lack) for slump in self.slumps], (-1, len(reachable))
        )
        in_slump = lacks.any(axis=0)
        wanted = np.fmax(lacks.sum(axis=0) - self._tally(self.not_in_cloud)[1], 0)
        surplus = volumes.sum() - wanted.sum()
        rest = reachable & ~in_slump if (reachable & ~in_slump).any() else reachable
        if surplus <= 0:
            wanted *= volumes.sum() / wanted.sum()
        else:
            wanted[rest] += _levelled(self._tally(self.given)[1][rest], surplus)
        slack = volumes.max() / 2
        groups = [np.flatnonzero(in_slump & (lacks.argmax(axis=0) == index)) for index in range(len(lacks))]
        return wanted, [
            Stretch(tuple(group.tolist()), max(wanted[group].sum() - slack, 0), wanted[group].sum() + slack)
            for group in groups
            if len(group)
        ]


def check_requirement(config: Config, has_design_edge: bool) -> None:
    """Parameters are set one at a time, so those that must agree are compared only when a plan is due."""
    distribution = config.distribution
    if distribution.mode is Mode.FILL and not has_design_edge:
        raise ParameterError("mode fill needs a design edge")
    if distribution.mode is Mode.VOLUME and not (distribution.min_volumes or distribution.max_volumes):
        raise ParameterError("mode volume needs distribution.min_volumes or distribution.max_volumes")
    if distribution.mode is Mode.TARGETED:
        targets, target_places = len(distribution.targets), len(distribution.target_places) // 2
        if not targets:
            raise ParameterError("mode targeted needs distribution.targets")
        if target_places not in (0, targets):
            raise ParameterError(
                f"distribution.targets has {targets} values for {target_places} distribution.target_places"
            )


def _one_each(name: str, values: tuple[float, ...], count: int) -> tuple[float, ...]:
    if len(values) not in (1, count):
        raise InfeasibleError(
            f"distribution.{name} has {len(values)} values, but there are {count} stretches"
        )
    return values * count if len(values) == 1 else values


def _levelled(had: Floats, amount: float) -> Floats:
    """`amount` shared out so that those who have had least are raised to one level."""
    level = ((amount + np.cumsum(np.sort(had))) / np.arange(1, len(had) + 1)).min()
    return np.fmax(level - had, 0)
