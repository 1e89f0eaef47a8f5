"""The whole method: from a terrain point cloud to ordered, checked pushes."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from dozer_distribution.config import Config
from dozer_distribution.errors import DistributionError, NoEdgeError, Status
from dozer_distribution.planning.costs import CostFunction
from dozer_distribution.planning.job import Job, check_detail
from dozer_distribution.planning.memory import Memory
from dozer_distribution.planning.model import Plan, Stage
from dozer_distribution.planning.outlines import Outlines, checked_outlines, checked_points
from dozer_distribution.planning.requirement import check_requirement
from dozer_distribution.planning.stages import Stages
from dozer_distribution.planning.summary import summary
from dozer_distribution.terrain import survey_terrain
from dozer_distribution.terrain.model import Survey


class Planner:
    """Holds settings only, so each call stands alone. `Shift` remembers a job between calls."""

    def __init__(
        self, config: Config | Mapping[str, Any] | None = None, cost_function: CostFunction | None = None
    ) -> None:
        self.config = config if isinstance(config, Config) else Config.from_dict(config or {})
        self.cost_function = cost_function

    def survey(
        self, points: ArrayLike, edge: Any = None, area: Any = None, *, machine_pose: Any = None
    ) -> Survey:
        """The terrain alone. Raises a DistributionError where it cannot be read."""
        return self._survey(points, checked_outlines(self.config.site, edge, area, machine_pose=machine_pose))

    def plan(
        self,
        points: ArrayLike,
        edge: Any = None,
        area: Any = None,
        *,
        design_edge: Any = None,
        keepouts: Any = None,
        machine_pose: Any = None,
        memory: Memory | None = None,
        on_stage: Callable[[Stage], None] | None = None,
    ) -> Plan:
        """A refusal is returned too, as a Plan with an error status and no pushes.

        Outlines are rows of x, y; `edge`, `design_edge` and `keepouts` may be lists of them.
        `machine_pose` is the blade's x, y, yaw.
        """
        stage = Stages(on_stage)
        plan, job = Plan(Status.CLEAR, summary((), ())[1]), None
        try:
            with stage(Stage.SURVEY):
                outlines = checked_outlines(self.config.site, edge, area, design_edge, keepouts, machine_pose)
                check_requirement(self.config, has_design_edge=bool(outlines.design_edge))
                survey = self._survey(points, outlines)
                warnings = (*self.config.distribution.unused(), *survey.warnings)
                plan = replace(plan, survey=survey, keepouts=outlines.keepouts, warnings=warnings)
                check_detail(survey, self.config)
            if not survey.edges:
                if survey.mounds:
                    raise NoEdgeError("no edge was given, and the cloud shows no drop at the bench's border")
                return replace(plan, timings=stage.timings())
            with stage(Stage.LOADS):
                plan = replace(plan, settings=self._digest(outlines))
                job = Job(
                    survey,
                    outlines,
                    (memory or Memory()).under(plan.settings),
                    self.config,
                    self.cost_function,
                )
                job.cut_loads()
            with stage(Stage.PATHS):
                job.price_pairs()
            with stage(Stage.ASSIGN):
                job.assign()
            with stage(Stage.CHECK):
                plan = job.checked(plan)
        except DistributionError as error:
            edge_points = job.edge_points() if job else ()
            plan = replace(plan, status=error.status, message=str(error), edge_points=edge_points)
        return replace(plan, timings=stage.timings())

    def _survey(self, points: ArrayLike, outlines: Outlines) -> Survey:
        return survey_terrain(
            checked_points(points),
            self.config,
            edge=outlines.edge,
            area=outlines.area,
            machine_pose=outlines.machine_pose,
        )

    def _digest(self, outlines: Outlines) -> str:
        config = self.config
        design_edge = [piece.tolist() for piece in outlines.design_edge or []]
        settings = config.machine, config.edge, config.loads, config.distribution, design_edge
        return hashlib.sha256(repr((settings, outlines.machine_pose is None)).encode()).hexdigest()
