"""Ways to choose the next push from scans. Ours is the planner as a machine would run it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from dozer_distribution.arrays import Floats
from dozer_distribution.config import Config
from dozer_distribution.errors import Status
from dozer_distribution.planner import Planner
from dozer_distribution.planning.model import Plan, Push
from dozer_distribution.shift import PushState, Shift
from dozer_distribution.simulation.outlines import Outlines

Pose = tuple[float, float, float]
Scan = Callable[[], Floats]


class Strategy(ABC):
    def __init__(self, config: Config, outlines: Outlines) -> None:
        self.config = config
        self.outlines = outlines
        self.planner = Planner(config)
        self.first_plan: Plan | None = None  # its allocation is the request that every strategy must meet
        self.last_plan = Plan(Status.STALE_TERRAIN, "nothing has been scanned yet")

    @abstractmethod
    def next_path(self, scan: Scan, machine_pose: Pose) -> Floats | None:
        """(K, 4) blade poses, which are driven before the next call; None if there is nothing to push."""

    def _plan(self, points: Floats, machine_pose: Pose, shift: Shift) -> Plan:
        memory, outlines = shift.memory(), self.outlines
        plan = self.planner.plan(
            points,
            outlines.edge,
            outlines.area,
            design_edge=outlines.design_edge,
            keepouts=outlines.keepouts,
            machine_pose=machine_pose,
            memory=memory,
        )
        self.last_plan = shift.accept(plan, memory) or plan
        if self.first_plan is None and self.last_plan.pushes:
            self.first_plan = self.last_plan
        return self.last_plan


class Ours(Strategy):
    """Scan, plan, drive the first push, report it."""

    def __init__(self, config: Config, outlines: Outlines) -> None:
        super().__init__(config, outlines)
        self._shift = Shift()

    def next_path(self, scan: Scan, machine_pose: Pose) -> Floats | None:
        if self._shift.active_id is not None:
            self._shift.report(self._shift.active_id, PushState.FINISHED)
        plan = self._plan(scan(), machine_pose, self._shift)
        if not plan.pushes:
            return None
        push = self._choose(plan, machine_pose)
        self._shift.report(push.id, PushState.STARTED)
        return push.path

    def _choose(self, plan: Plan, machine_pose: Pose) -> Push:
        return plan.pushes[0]


class OursNearestFirst(Ours):
    """Our loads and paths, but always the load nearest to the machine: it shows what our order is worth."""

    def _choose(self, plan: Plan, machine_pose: Pose) -> Push:
        return min(plan.pushes, key=lambda push: math.dist(push.centroid[:2], machine_pose[:2]))
