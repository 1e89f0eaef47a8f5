"""The planning of one survey, step by step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dozer_distribution.arrays import Floats, Ints
from dozer_distribution.config import Config
from dozer_distribution.config.planning import Cost
from dozer_distribution.config.solver import Mode
from dozer_distribution.planning.check import SafetyCheck
from dozer_distribution.planning.costs import CostFunction, pair_costs
from dozer_distribution.planning.edge_points import place_edge_points
from dozer_distribution.planning.loads import Loads
from dozer_distribution.planning.memory import Delivery, Memory
from dozer_distribution.planning.model import EdgePoint, Plan, Push, Unplanned
from dozer_distribution.planning.outlines import Outlines
from dozer_distribution.planning.plane import facing, places
from dozer_distribution.planning.pushes import build_pushes, listed_edge_points, total_time
from dozer_distribution.planning.requirement import Requirement
from dozer_distribution.planning.room import Room
from dozer_distribution.planning.routes import Router, Routes
from dozer_distribution.planning.sequence import Sequencer
from dozer_distribution.planning.slumps import find_slumps
from dozer_distribution.planning.steady import carry_over
from dozer_distribution.planning.summary import summary
from dozer_distribution.planning.trials import Reason, reach
from dozer_distribution.planning.waiting import GONE, Waiting
from dozer_distribution.solver import Assignment
from dozer_distribution.terrain.model import Survey


class Job:
    """Call `cut_loads`, `price_pairs`, `assign` and `checked` in turn."""

    def __init__(self, survey: Survey, outlines: Outlines, memory: Memory, config: Config) -> None:
        self._survey, self._outlines, self._memory, self._config = survey, outlines, memory, config
        self._check = SafetyCheck(survey, outlines.keepouts, config)
        self._carried = carry_over(survey, memory, self._check, config)
        self._warnings = list(self._carried.warnings)
        self._unplanned: list[Unplanned] = []
        self._assignment: Assignment | None = None
        self._room = Room(survey, outlines.keepouts, config)
        self._waiting = Waiting(survey, config.machine)
        self._waiting.take(self._carried.taken_cells, GONE)
        self._stops = place_edge_points(self._room, config, places(memory.edge_points))
        self._loads: Loads | None = None
        self._new_pushes: list[Push] = []

    def cut_loads(self) -> None:
        self._router = Router(self._room, self._waiting, self._stops, self._config)
        sequencer = Sequencer(self._router, self._home_region(), self._memory.failed_starts)
        sequenced = sequencer.run(self._carried.material, self._machine_at())
        self._loads, self._routes = sequenced.loads, sequenced.routes
        self._unplanned += sequenced.unplanned

    def price_pairs(self, cost_function: CostFunction | None) -> None:
        if self._loads is None:
            return
        distribution = self._config.distribution
        # Loads were cut with their nearest passing pair, which is all that the shortest distance can use.
        if cost_function or distribution.mode is not Mode.SHORTEST or distribution.cost is not Cost.DISTANCE:
            untried = np.isfinite(reach(self._router, self._loads.centre))
            untried[self._routes.load, self._routes.stop] = False
            load, stop = np.nonzero(untried)
            more = self._router.route(self._loads, np.arange(len(self._loads)), (load, stop))
            self._routes = Routes.joined([self._routes, more])
        self._costs = pair_costs(self._routes, self._loads, self._router, cost_function)

    def assign(self) -> None:
        if self._loads is None:
            return
        order = self._numbering()
        shape, pairs = (
            (len(self._loads), len(order)),
            (self._routes.load, np.argsort(order)[self._routes.stop]),
        )
        costs, route_of = np.full(shape, np.inf), np.zeros(shape, int)
        costs[pairs], route_of[pairs] = self._costs, np.arange(len(self._routes))
        allowed = np.isfinite(costs).any(axis=1)
        for load in np.flatnonzero(~allowed):
            self._unplanned.append(self._loads.unplanned(load, Reason.FORBIDDEN.value))
        if allowed.any():
            self._assignment = self._requirement(order).solve(costs[allowed], self._loads.volume[allowed])
            self._warnings += self._assignment.warnings
            chosen = route_of[allowed, np.asarray(self._assignment.edge_points)]
            self._new_pushes = build_pushes(
                self._routes[chosen], self._costs[chosen], self._loads, self._router
            )

    def checked(self, plan: Plan) -> Plan:
        """`plan` with the pushes that pass the check."""
        passed: list[Push] = []
        for push in self._new_pushes:
            if fault := self._check.fault(push):
                self._unplanned.append(Unplanned(push.mound_id, push.volume, fault, push.outline))
            else:
                passed.append(replace(push, id=self._memory.next_id + len(passed)))
        stops = self._stops[self._numbering()]
        edge_points, pushes = listed_edge_points(stops, [*self._carried.pushes, *passed], self._survey)
        if flagged := sum(push.crosses_unseen for push in pushes):
            self._warnings.append(
                f"{flagged} of the pushes cross a shadow or a small gap that the scan did not see"
            )
        status, message = summary(pushes, self._unplanned)
        return replace(
            plan,
            status=status,
            message=message,
            edge_points=edge_points,
            pushes=pushes,
            unplanned=tuple(self._unplanned),
            already_moved=max(self._carried.already_moved, 0.0),
            still_shown=frozenset(delivery.push_id for delivery in self._carried.still_shown),
            total_time=total_time(pushes, self._outlines.machine_pose, self._config.machine)
            if pushes
            else 0.0,
            solver=self._assignment.solver if self._assignment else "",
            gap=self._assignment.gap if self._assignment else 0.0,
            warnings=(*plan.warnings, *self._warnings),
        )

    def edge_points(self) -> tuple[EdgePoint, ...]:
        return listed_edge_points(self._stops[self._numbering()], (), self._survey)[0]

    def _numbering(self) -> Ints:
        """The stops from the end nearest the first load; a job under way keeps the direction that it has."""
        order = np.arange(len(self._stops))
        if len(self._memory.edge_points):
            first = places(self._memory.edge_points[0])
        elif self._loads is not None:
            first = self._loads.centre[0]
        else:
            return order
        distances = np.abs(self._stops.target - first)
        return order[::-1] if len(order) and distances[-1] < distances[0] else order

    def _requirement(self, order: Ints) -> Requirement:
        distribution, design_edge = self._config.distribution, self._outlines.design_edge
        carried = [Delivery.of(push) for push in self._carried.pushes]
        filling = design_edge if distribution.mode is Mode.FILL else None
        return Requirement(
            self._config,
            self._stops.target[order],
            given=[*self._memory.deliveries, *carried],
            not_in_cloud=[*self._carried.still_shown, *carried],
            first_edge_points=places(self._memory.first_edge_points),
            slumps=find_slumps(self._survey, filling, distribution.face_height) if filling else [],
        )

    def _machine_at(self) -> complex | None:
        last: Sequence[float] | Floats | None
        last = self._carried.pushes[-1].path[0] if self._carried.pushes else self._outlines.machine_pose
        last = self._memory.last_start if last is None else last
        return None if last is None else complex(last[0], last[1])

    def _home_region(self) -> int:
        """The ground that the machine can drive to: where it stands, or else where most material lies."""
        if pose := self._outlines.machine_pose:
            middle = complex(pose[0], pose[1]) - facing(pose[2]) * self._config.machine.length / 2
            if region := self._room.region_near(complex(middle)):
                return region
            self._warnings.append(
                "the machine stands outside the drivable ground, so its way in is not checked"
            )
        material = self._carried.material.values()
        regions = np.concatenate([[0], *(self._room.regions(parcels.place) for parcels in material)])
        volumes = np.concatenate([[0], *(parcels.volume for parcels in material)])
        return int(np.bincount(regions, volumes, minlength=2)[1:].argmax()) + 1
