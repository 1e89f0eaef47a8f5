"""One way of cutting the site, and the pairs from it that the solver may choose among."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dozer_distribution.arrays import Floats, Ints, Mask
from dozer_distribution.config.planning import Cost
from dozer_distribution.config.solver import Mode
from dozer_distribution.planning.costs import CostFunction, pair_costs
from dozer_distribution.planning.loads import Loads
from dozer_distribution.planning.model import Push, Unplanned
from dozer_distribution.planning.plane import facing
from dozer_distribution.planning.pushes import build_pushes
from dozer_distribution.planning.requirement import Requirement
from dozer_distribution.planning.routes import Router, Routes
from dozer_distribution.planning.trials import Reason, reach
from dozer_distribution.solver import Assignment

ALL_PAIRS = 4000  # on a site with more, each load gets a shortlist of edge points
SHORTLIST = 8  # edge points near the load, and as many near where the requirement wants it


@dataclass(frozen=True, eq=False)
class Choice:
    pushes: list[Push]
    unplanned: list[Unplanned]
    assignment: Assignment | None = None

    def miss(self, ideal: Floats) -> float:
        """By how many m³ it falls short of the requirement; material left on the bench counts double."""
        if self.assignment is None:
            return np.inf
        volumes = [push.volume for push in self.pushes]
        received = np.bincount(self.assignment.edge_points, volumes, len(ideal))
        left = 2 * abs(ideal.sum() - received.sum())
        return float(np.abs(received - ideal).sum() + left if self.assignment.relaxed else left)


class Offer:
    """`order` lists the stops as the edge points are numbered; `routes` are those found while cutting."""

    def __init__(
        self,
        router: Router,
        loads: Loads,
        routes: Routes,
        requirement: Requirement,
        order: Ints,
        cost_function: CostFunction | None,
    ) -> None:
        self._router, self._loads, self._requirement, self._order = router, loads, requirement, order
        self._distances = reach(router, loads.centre)
        untried = np.isfinite(self._distances) if cost_function else self._worth_trying()
        untried[routes.load, routes.stop] = False
        load, stop = np.nonzero(untried)
        self._routes = Routes.joined([routes, router.route(loads, np.arange(len(loads)), (load, stop))])
        self._costs = pair_costs(self._routes, loads, router, cost_function)

    def chosen(self) -> Choice:
        pairs = self._routes.load, np.argsort(self._order)[self._routes.stop]
        costs, route_of = np.full(self._distances.shape, np.inf), np.zeros(self._distances.shape, int)
        costs[pairs], route_of[pairs] = self._costs, np.arange(len(self._routes))
        allowed = np.isfinite(costs).any(axis=1)
        unplanned = [
            self._loads.unplanned(int(load), Reason.FORBIDDEN.value) for load in np.flatnonzero(~allowed)
        ]
        if not allowed.any():
            return Choice([], unplanned)
        assignment = self._requirement.solve(costs[allowed], self._loads.volume[allowed])
        chosen = route_of[allowed, assignment.edge_points]
        pushes = build_pushes(self._routes[chosen], self._costs[chosen], self._loads, self._router)
        return Choice(pushes, unplanned, assignment)

    def ideal_volumes(self) -> Floats:
        return np.bincount(self._ideal, self._loads.volume, len(self._order)).astype(float)

    def aims(self) -> dict[int, Ints]:
        """For each mound, the stops where the requirement wants its loads, from right to left."""
        stops, aims = self._router.stops, {}
        for mound_id in np.unique(self._loads.mound_id).tolist():
            mine = self._loads.mound_id == mound_id
            wanted = self._order[self._ideal[mine]]
            offsets = stops.target[wanted] - self._loads.centre[mine].mean()
            bearings = np.angle(offsets * np.conj(facing(stops.yaw[wanted]).sum()))
            aims[mound_id] = wanted[np.argsort(bearings, kind="stable")]
        return aims

    @cached_property
    def _ideal(self) -> Ints:
        """Each load's edge point if every pair could be driven. With squares, paths do not cross."""
        return self._requirement.solve(self._distances[:, self._order] ** 2, self._loads.volume).edge_points

    def _worth_trying(self) -> Mask:
        distribution, in_reach = self._router.config.distribution, np.isfinite(self._distances)
        if distribution.mode is Mode.SHORTEST and distribution.cost is Cost.DISTANCE:
            return np.zeros_like(in_reach)  # each load has its nearest passing pair already
        if in_reach.sum() <= ALL_PAIRS:
            return in_reach
        wanted, targets = self._order[self._ideal], self._router.stops.target
        from_wanted = np.abs(targets[wanted, None] - targets)
        return in_reach & (_nearest(self._distances) | _nearest(from_wanted))


def _nearest(distances: Floats) -> Mask:
    return distances <= np.sort(distances, axis=1)[:, :SHORTLIST][:, -1:]
