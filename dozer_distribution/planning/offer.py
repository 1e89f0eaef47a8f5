"""One way of cutting the site, and the pairs from it that the solver may choose among."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dozer_distribution.arrays import Floats, Ints
from dozer_distribution.planning.costs import CostFunction, pair_costs
from dozer_distribution.planning.loads import Loads
from dozer_distribution.planning.model import Push, Unplanned
from dozer_distribution.planning.plane import facing
from dozer_distribution.planning.pushes import build_pushes
from dozer_distribution.planning.requirement import Requirement
from dozer_distribution.planning.routes import Router, Routes
from dozer_distribution.planning.trials import Reason, reach
from dozer_distribution.solver import Assignment


@dataclass(frozen=True, eq=False)
class Choice:
    pushes: list[Push]
    unplanned: list[Unplanned]
    assignment: Assignment | None = None
    received: Floats | None = None  # m³ at each edge point

    def miss(self, ideal: Floats) -> float:
        """By how many m³ it falls short of the requirement; material left on the bench counts double."""
        if self.assignment is None or self.received is None:
            return np.inf
        left = 2 * abs(ideal.sum() - self.received.sum())
        return float(np.abs(self.received - ideal).sum() + left if self.assignment.relaxed else left)


@dataclass(frozen=True, eq=False)
class Offer:
    router: Router
    loads: Loads
    unplanned: tuple[Unplanned, ...]
    routes: Routes
    costs: Floats  # of each route

    @classmethod
    def priced(
        cls,
        router: Router,
        loads: Loads,
        unplanned: tuple[Unplanned, ...],
        routes: Routes,
        all_pairs: bool,
        cost_function: CostFunction | None,
    ) -> "Offer":
        if all_pairs:
            untried = np.isfinite(reach(router, loads.centre))
            untried[routes.load, routes.stop] = False
            load, stop = np.nonzero(untried)
            routes = Routes.joined([routes, router.route(loads, np.arange(len(loads)), (load, stop))])
        return cls(router, loads, unplanned, routes, pair_costs(routes, loads, router, cost_function))

    def chosen(self, requirement: Requirement, order: Ints) -> Choice:
        """`order` lists the stops as the edge points are numbered."""
        shape, pairs = (len(self.loads), len(order)), (self.routes.load, np.argsort(order)[self.routes.stop])
        costs, route_of = np.full(shape, np.inf), np.zeros(shape, int)
        costs[pairs], route_of[pairs] = self.costs, np.arange(len(self.routes))
        allowed = np.isfinite(costs).any(axis=1)
        forbidden = (
            self.loads.unplanned(int(load), Reason.FORBIDDEN.value) for load in np.flatnonzero(~allowed)
        )
        unplanned = [*self.unplanned, *forbidden]
        if not allowed.any():
            return Choice([], unplanned)
        volumes = self.loads.volume[allowed]
        assignment = requirement.solve(costs[allowed], volumes)
        chosen = route_of[allowed, assignment.edge_points]
        pushes = build_pushes(self.routes[chosen], self.costs[chosen], self.loads, self.router)
        return Choice(pushes, unplanned, assignment, np.bincount(assignment.edge_points, volumes, len(order)))

    def ideal(self, requirement: Requirement, order: Ints) -> tuple[Mapping[int, Ints], Floats]:
        """If every pair could be driven: each mound's stops from right to left, and each edge point's m³."""
        # Squared distances give paths that do not cross.
        wanted = requirement.solve(reach(self.router, self.loads.centre)[:, order] ** 2, self.loads.volume)
        stops, aims = order[wanted.edge_points], {}
        for mound_id in np.unique(self.loads.mound_id).tolist():
            mine = stops[self.loads.mound_id == mound_id]
            offsets = (
                self.router.stops.target[mine] - self.loads.centre[self.loads.mound_id == mound_id].mean()
            )
            forward = facing(self.router.stops.yaw[mine]).sum()
            aims[mound_id] = mine[np.argsort(np.angle(offsets * np.conj(forward)), kind="stable")]
        return aims, np.bincount(wanted.edge_points, self.loads.volume, len(order))
