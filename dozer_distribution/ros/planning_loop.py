"""Decides what is planned next and what becomes of each result. All of it runs on the executor's thread."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from dozer_distribution.config import Config
from dozer_distribution.errors import DistributionError, ParameterError, Status
from dozer_distribution.planning.model import Plan, Stage
from dozer_distribution.ros.fallback import Fallback
from dozer_distribution.ros.frames import Frames
from dozer_distribution.ros.inputs import Inputs, Request
from dozer_distribution.ros.outputs import Outputs
from dozer_distribution.ros.plan_action import Goal
from dozer_distribution.ros.supervisor import Failure, Supervisor
from dozer_distribution.ros.terrain_input import Cloud
from dozer_distribution.shift import Memory, PushState, Shift

CLOUD_WAIT = 3.0  # s that a goal waits for a first cloud, which may have been sent just before it


@dataclass(frozen=True, eq=False)
class _Attempt:
    """The job that the worker has."""

    cloud: Cloud
    revision: int
    memory: Memory
    request: Request
    goal: Goal | None
    warnings: tuple[str, ...]


class PlanningLoop:
    def __init__(
        self, node: Any, frames: Frames, outputs: Outputs, config: Config, wake: Callable[[], None]
    ) -> None:
        self.shift = Shift(config.node.progress_file)
        self.inputs = Inputs(node, frames, config, self.step)
        self.worker = Supervisor(wake)
        self.is_active = False
        self.plans = 0
        self._log, self._frames, self._outputs = node.get_logger(), frames, outputs
        self._fallback = Fallback()
        self._goal: Goal | None = None
        self._attempt: _Attempt | None = None
        self._planned: tuple[Cloud, int] | None = None  # the cloud and revision that the topics answer
        self._stamp = self.inputs.terrain.stamp
        self._lost_last = self._dropped_last = False

    def step(self) -> None:
        self.inputs.poll()
        if self._goal and self._goal.is_cancelled:
            self._refuse_goal(Plan(Status.CANCELLED, "the goal was cancelled"))
        if self.is_active and (refusal := self.inputs.refusal):
            self.withdraw(refusal)
        for event in self.worker.events():
            if isinstance(event, Failure):
                self._on_failure(event)
            elif isinstance(event, Plan):
                self._on_plan(event)
            else:
                self._on_stage(event)
        if self.is_active and not self.inputs.refusal:
            self._begin_attempt()

    def withdraw(self, refusal: Plan) -> None:
        """Also voids the job in hand, whose result would put the targets back."""
        self._attempt = self._planned = None
        stamp = self.inputs.terrain.stamp
        if stamp is not self._stamp or not self._outputs.already_says(refusal):  # each cloud gets its answer
            self._stamp = stamp
            self._publish(self.shift.withdraw(refusal.status, refusal.message))
        self._refuse_goal(refusal)

    def take_goal(self, goal: Goal) -> None:
        self._refuse_goal(Plan(Status.CANCELLED, "a newer goal has replaced this one"))
        self._goal = goal
        self.step()

    def report(self, push_id: int, state: PushState) -> None:
        self._publish(self.shift.report(push_id, state))
        self._planned = None

    def reset(self) -> None:
        self.shift.reset()
        self.inputs.start_new_job()
        self._drop_pushes("a new job has begun")

    def reconfigure(self, config: Config, names: Collection[str]) -> None:
        """Raises our errors, having changed nothing, where the job does not allow it."""
        before = self.inputs.config
        new_frame = config.site_frame != before.site_frame
        new_file = config.node.progress_file != before.node.progress_file
        if (new_frame or new_file) and self.shift.active_id is not None:
            name = "site_frame" if new_frame else "node.progress_file"
            raise ParameterError(f"{name} cannot change while push {self.shift.active_id} is under way")
        if new_file:
            self.shift = Shift(config.node.progress_file)
        elif new_frame:
            if self.shift.deliveries:
                raise ParameterError(
                    f"the job's tally is in frame {before.site_frame!r}; call reset_job first"
                )
            self.shift.reset()
        if new_frame or new_file:
            self._drop_pushes("the job has changed")
        self.inputs.reconfigure(config, names)

    def close(self) -> None:
        self.worker.close()
        self.inputs.close()

    def _drop_pushes(self, cause: str) -> None:
        self._attempt = self._planned = None
        if self._outputs.plan and self._outputs.plan.pushes:
            self._publish(self.shift.withdraw(Status.CANCELLED, f"{cause}; planning again"))

    def _begin_attempt(self) -> None:
        cloud, goal, revision = self.inputs.cloud, self._goal, self.inputs.revision
        if cloud is None:
            if goal and time.monotonic() - goal.accepted_at > CLOUD_WAIT:
                cause = self.inputs.terrain.topic.why_silent()
                self._refuse_goal(Plan(Status.EMPTY_CLOUD, f"there is no cloud to plan on: {cause}"))
            return
        if not self.worker.is_idle or not (goal or self._is_behind()):
            return
        try:
            request = goal.request(self._frames, self.inputs.config) if goal else self.inputs.request
        except DistributionError as error:
            self._refuse_goal(Plan(error.status, str(error)))
            return
        memory = self.shift.memory()
        job = self.inputs.job(cloud, request, memory)
        remarks = (*cloud.warnings, *self.inputs.warnings(request), *self._fallback.warnings)
        self._attempt = _Attempt(cloud, revision, memory, request, goal, remarks)
        config = self._fallback.applied(job.config)
        self.worker.submit(replace(job, config=config), config.node.planning_deadline)

    def _wanted_attempt(self) -> _Attempt | None:
        """None where the job has been voided, or its goal has ended."""
        attempt = self._attempt
        return attempt if attempt and attempt.goal in (None, self._goal) else None

    def _on_stage(self, stage: Stage) -> None:
        if (attempt := self._wanted_attempt()) and attempt.goal:
            attempt.goal.feedback(stage.value)

    def _on_plan(self, plan: Plan) -> None:
        attempt, self._attempt, self._lost_last = self._wanted_attempt(), None, False
        if attempt is None:
            return
        # A plan that overlooks a new keep-out or edge is dropped; but not twice, or changes could starve us.
        self._dropped_last = attempt.revision != self.inputs.revision and not self._dropped_last
        if not self._dropped_last:
            self._conclude(attempt, replace(plan, warnings=(*attempt.warnings, *plan.warnings)))

    def _on_failure(self, failure: Failure) -> None:
        self._log.error(f"{failure.message}; restarting it")
        attempt, self._attempt = self._wanted_attempt(), None
        refusal = Plan(failure.status, failure.message)
        if not failure.was_ready:
            self.withdraw(refusal)
        if attempt is None:
            return
        self._fallback.begin(failure.message)
        if self._lost_last:  # the fallback too, so this job is given up
            self._conclude(attempt, refusal)
        elif failure.status is Status.TIMEOUT and self._is_behind():
            self._publish(self.shift.withdraw(refusal.status, refusal.message))
            self._planned = None
        self._lost_last = not self._lost_last

    def _is_behind(self) -> bool:
        return self._planned != (self.inputs.cloud, self.inputs.revision)

    def _conclude(self, attempt: _Attempt, plan: Plan) -> None:
        if attempt.goal and plan.status.is_error:
            self._refuse_goal(plan)
            return
        accepted = self.shift.accept(plan, attempt.memory)
        if accepted is None:
            return
        self._planned, self._stamp = (attempt.cloud, attempt.revision), attempt.cloud.stamp
        message = self._publish(accepted)
        self.plans += 1
        if attempt.goal:
            self.inputs.request, self._goal = attempt.request, None
            attempt.goal.answer(message)

    def _publish(self, plan: Plan) -> Any:
        return self._outputs.publish(plan, self._stamp, self.inputs.config, self.shift.active_id)

    def _refuse_goal(self, refusal: Plan) -> None:
        goal, self._goal = self._goal, None
        if goal:
            goal.refuse(refusal, self._stamp, self.inputs.config)
