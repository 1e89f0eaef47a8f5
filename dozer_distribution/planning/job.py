"""The planning of one survey, step by step."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dozer_distribution.arrays import Ints
from dozer_distribution.config import Config
from dozer_distribution.config.solver import Mode
from dozer_distribution.errors import InfeasibleError, InputError, TooLargeError
from dozer_distribution.planning.check import SafetyCheck
from dozer_distribution.planning.costs import CostFunction
from dozer_distribution.planning.edge_points import place_edge_points
from dozer_distribution.planning.memory import Delivery, Memory
from dozer_distribution.planning.model import EdgePoint, Plan, Push, Unplanned
from dozer_distribution.planning.offer import Choice, Offer
from dozer_distribution.planning.outlines import Outlines
from dozer_distribution.planning.plane import places
from dozer_distribution.planning.pushes import listed_edge_points, total_time
from dozer_distribution.planning.requirement import Requirement
from dozer_distribution.planning.room import Room
from dozer_distribution.planning.routes import Router
from dozer_distribution.planning.sequence import Sequenced, Sequencer
from dozer_distribution.planning.slumps import find_slumps
from dozer_distribution.planning.steady import carry_over
from dozer_distribution.planning.summary import summary
from dozer_distribution.planning.waiting import GONE, Waiting
from dozer_distribution.planning.whereabouts import fullest_region, machine_region, starting_place
from dozer_distribution.terrain.model import Survey


def check_detail(survey: Survey, config: Config) -> None:
    """In cells wider than the blade, a site full of heaps can look clear."""
    if (cell := survey.grid.cell_size) > config.machine.blade_width:
        raise InputError(
            f"the height map's cells are {cell:g} m wide, more than machine.blade_width, so mounds and "
            "obstacles would be missed; the cloud is too sparse to plan on"
        )


def _check_size(survey: Survey, config: Config) -> None:
    volume = sum(mound.volume for mound in survey.mounds)
    if (loads := volume / config.machine.load_volume) > config.loads.max_count:
        raise TooLargeError(
            f"{volume:.0f} m³ makes {loads:.0f} loads, and loads.max_count is {config.loads.max_count}; "
            "give a smaller work area"
        )


class Job:
    """Call `cut_loads`, `price_pairs`, `assign` and `checked` in turn."""

    def __init__(
        self,
        survey: Survey,
        outlines: Outlines,
        memory: Memory,
        config: Config,
        cost_function: CostFunction | None,
    ) -> None:
        self._survey, self._outlines, self._memory, self._config = survey, outlines, memory, config
        self._cost_function = cost_function
        _check_size(survey, config)
        self._check = SafetyCheck(survey, outlines.keepouts, config)
        self._carried = carry_over(survey, memory, self._check, config)
        self._warnings = list(self._carried.warnings)
        self._room = Room(survey, outlines.keepouts, config)
        self._stops = place_edge_points(self._room, config, places(memory.edge_points))
        self._machine_at = starting_place(self._carried.pushes, outlines.machine_pose, memory)
        self._home = self._home_region()
        self._order: Ints = np.arange(len(self._stops))
        self._choice = Choice([], [])

    def cut_loads(self) -> None:
        self._router, self._sequenced = self._cut({}, self._machine_at)
        self._order = self._numbering()

    def price_pairs(self) -> None:
        self._offer = self._priced(self._router, self._sequenced)

    def assign(self) -> None:
        """Where loads cut square to the edge cannot meet the requirement, they are cut again toward it."""
        if self._offer is None or self._sequenced.loads is None:
            return
        refusal = None
        try:
            self._choice = self._offer.chosen()
        except InfeasibleError as error:
            refusal = error
        # The order decides which loads can pass in front of which, so the far end gets a try too.
        for machine_at in (self._machine_at, complex(self._sequenced.loads.centre[-1])):
            if self._choice.assignment.relaxed if self._choice.assignment else refusal:
                self._try_aiming(self._offer, machine_at)
        if refusal and not self._choice.assignment:
            raise refusal

    def _try_aiming(self, square: Offer, machine_at: complex | None) -> None:
        router, sequenced = self._cut(square.aims(), machine_at)
        try:
            aimed = self._priced(router, sequenced)
            choice = aimed.chosen() if aimed else Choice([], [])
        except InfeasibleError:
            return
        ideal = square.ideal_volumes()
        if choice.miss(ideal) < self._choice.miss(ideal):
            self._sequenced, self._choice = sequenced, choice

    def _cut(self, aims: Mapping[int, Ints], machine_at: complex | None) -> tuple[Router, Sequenced]:
        waiting = Waiting(self._survey, self._config.machine)
        waiting.take(self._carried.taken_cells, GONE)
        router = Router(self._room, waiting, self._stops, self._config)
        sequencer = Sequencer(router, self._home, self._memory.failed_starts)
        return router, sequencer.run(self._carried.material, aims, machine_at)

    def _priced(self, router: Router, sequenced: Sequenced) -> Offer | None:
        if sequenced.loads is None:
            return None
        return Offer(
            router, sequenced.loads, sequenced.routes, self._requirement(), self._order, self._cost_function
        )

    def checked(self, plan: Plan) -> Plan:
        """`plan` with the pushes that pass the check."""
        passed: list[Push] = []
        assignment, unplanned = self._choice.assignment, [*self._sequenced.unplanned, *self._choice.unplanned]
        self._warnings += assignment.warnings if assignment else ()
        for push, fault in zip(self._choice.pushes, self._check.faults(self._choice.pushes), strict=True):
            if fault:
                unplanned.append(Unplanned(push.mound_id, push.volume, fault, push.outline))
            else:
                passed.append(replace(push, id=self._memory.next_id + len(passed)))
        stops = self._stops[self._order]
        edge_points, pushes = listed_edge_points(stops, [*self._carried.pushes, *passed], self._survey)
        if flagged := sum(push.crosses_unseen for push in pushes):
            self._warnings.append(
                f"{flagged} of the pushes cross a shadow or a small gap that the scan did not see"
            )
        answered = assignment or self._memory
        status, message = summary(pushes, unplanned)
        return replace(
            plan,
            status=status,
            message=message,
            edge_points=edge_points,
            pushes=pushes,
            unplanned=tuple(unplanned),
            already_moved=max(self._carried.already_moved, 0.0),
            still_shown=frozenset(delivery.push_id for delivery in self._carried.still_shown),
            total_time=total_time(pushes, self._outlines.machine_pose, self._config.machine),
            solver=answered.solver if pushes else "",
            gap=answered.gap if pushes else 0.0,
            warnings=(*plan.warnings, *self._warnings),
        )

    def edge_points(self) -> tuple[EdgePoint, ...]:
        return listed_edge_points(self._stops[self._order], (), self._survey)[0]

    def _numbering(self) -> Ints:
        """The stops from the end nearest the first load; a job under way keeps the direction that it has."""
        order, loads = self._order, self._sequenced.loads
        if len(self._memory.edge_points):
            first = places(self._memory.edge_points[0])
        elif loads is not None:
            first = loads.centre[0]
        else:
            return order
        distances = np.abs(self._stops.target - first)
        return order[::-1] if len(order) and distances[-1] < distances[0] else order

    def _requirement(self) -> Requirement:
        distribution, design_edge = self._config.distribution, self._outlines.design_edge
        carried = [Delivery.of(push) for push in self._carried.pushes]
        filling = design_edge if distribution.mode is Mode.FILL else None
        return Requirement(
            self._config,
            self._stops.target[self._order],
            given=[*self._memory.deliveries, *carried],
            not_in_cloud=[*self._carried.still_shown, *carried],
            first_edge_points=places(self._memory.first_edge_points),
            slumps=find_slumps(self._survey, filling, distribution.face_height) if filling else [],
        )

    def _home_region(self) -> int:
        if pose := self._outlines.machine_pose:
            if region := machine_region(self._room, pose):
                return region
            self._warnings.append("the machine stands off the drivable ground, so its way in is not checked")
        return fullest_region(self._room, self._carried.material.values())
