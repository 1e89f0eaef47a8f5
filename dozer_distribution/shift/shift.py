"""The one place where a job's state changes. The node, the replay and the simulator all use it."""

from dataclasses import replace
from enum import Enum
from pathlib import Path

import numpy as np

from dozer_distribution.errors import InputError, Status
from dozer_distribution.planning.memory import Delivery, Memory
from dozer_distribution.planning.model import Plan, Push, Unplanned
from dozer_distribution.planning.summary import summary
from dozer_distribution.shift.progress import load_progress, save_progress

IDS_RESERVED = 1000  # ids are saved ahead in blocks, so that a new plan seldom writes to disk
PUSHES_REMEMBERED = 2000  # a report may name a push that later plans have replaced
FAILURES_REMEMBERED = 200


class PushState(str, Enum):
    STARTED = "started"
    FINISHED = "finished"
    FAILED = "failed"
    CANCELLED = "cancelled"  # given back through no fault of the push


class Shift:
    def __init__(self, progress_file: Path | str | None = None) -> None:
        self._file = Path(progress_file) if progress_file else None
        self._memory = load_progress(self._file) if self._file else Memory()
        self._saved_id = self._memory.next_id
        self._issued: dict[int, Push] = {}
        self._unsaved = ""
        self._plan = Plan(Status.STALE_TERRAIN, "no terrain has been planned yet")

    @property
    def plan(self) -> Plan:
        if self._unsaved:
            return replace(self._plan, warnings=(*self._plan.warnings, self._unsaved))
        return self._plan

    @property
    def active_id(self) -> int | None:
        return self._memory.active.id if self._memory.active else None

    @property
    def deliveries(self) -> tuple[Delivery, ...]:
        return self._memory.deliveries

    def memory(self) -> Memory:
        """What to hand to `Planner.plan`."""
        pending = tuple(push for push in self._plan.pushes if push.id != self.active_id)
        plan = self._plan
        return replace(
            self._memory, pending=pending, settings=plan.settings, solver=plan.solver, gap=plan.gap
        )

    def accept(self, plan: Plan, memory: Memory) -> Plan | None:
        """The plan to publish; None if the job has moved on since `memory`, and must be planned again."""
        if memory.revision != self._memory.revision and not plan.status.is_error:
            return None
        self._set_plan(plan)
        if plan.status.is_error:
            return self.plan
        next_id = max([self._memory.next_id, *(push.id + 1 for push in plan.pushes)])
        gone = {each.push_id for each in self.deliveries if each.trace} - plan.still_shown
        deliveries = tuple(
            replace(each, trace=None) if each.push_id in gone else each for each in self.deliveries
        )
        self._memory = replace(self._memory, next_id=next_id, deliveries=deliveries)
        if plan.edge_points:
            edge_points = np.array([point.position[:2] for point in plan.edge_points])
            begun = (
                self.deliveries
                or self._memory.active
                or (memory.pending and plan.settings == memory.settings)
            )
            first = self._memory.first_edge_points if begun else edge_points
            self._memory = replace(self._memory, edge_points=edge_points, first_edge_points=first)
        if gone or next_id > self._saved_id:
            self._save()
        return self.plan

    def report(self, push_id: int, state: PushState | str) -> Plan:
        """The plan to publish now. A repeated report changes nothing."""
        state = PushState(state)
        current = next((push for push in self._plan.pushes if push.id == push_id), None)
        if any(delivery.push_id == push_id for delivery in self.deliveries):
            if state is not PushState.FINISHED:
                raise InputError(f"push {push_id} has finished already")
        elif push_id not in self._issued:
            raise InputError(f"there is no push {push_id}")
        elif state is PushState.FINISHED:
            self._finish(current or self._issued[push_id], in_plan=current is not None)
        elif current and state is not PushState.STARTED:
            self._give_back(current, state)
        elif current:
            self._start(current)
        elif state is PushState.STARTED:
            raise InputError(f"push {push_id} is withdrawn; take the next from the latest plan")
        return self.plan

    def withdraw(self, status: Status, message: str) -> Plan:
        self._set_plan(Plan(status, message))
        return self.plan

    def reset(self) -> None:
        """Starts a new job. Ids go on counting, so that a late report cannot be mistaken."""
        self._memory = Memory(revision=self._memory.revision, next_id=self._memory.next_id)
        self._issued.clear()
        self.withdraw(Status.STALE_TERRAIN, "a new job has begun, and no terrain has been planned yet")
        self._save()

    def _start(self, push: Push) -> None:
        if self.active_id not in (None, push.id):
            raise InputError(f"push {self.active_id} is still under way; report its end first")
        if self.active_id is None:
            self._memory = replace(self._memory, active=push)
            self._set_plan(replace(self._plan, pushes=(push, *self._others(push))))

    def _finish(self, push: Push, in_plan: bool) -> None:
        deliveries = (*self.deliveries, Delivery.of(push))
        self._memory = replace(
            self._memory, deliveries=deliveries, last_start=tuple(push.path[0, :2].tolist())
        )
        if in_plan:
            self._keep_only(self._others(push), self._plan.unplanned, moved=push.volume)
        else:
            # The plan that replaced it may hold the same load under another id.
            self._postpone_from(1 if self._memory.active else 0, "a push outside this plan has finished")
        self._save()

    def _give_back(self, push: Push, state: PushState) -> None:
        if state is PushState.FAILED:
            x, y, _, yaw = push.path[0].tolist()
            failed_starts = (*self._memory.failed_starts, (x, y, yaw))[-FAILURES_REMEMBERED:]
            self._memory = replace(self._memory, failed_starts=failed_starts)
        # Later pushes may count on the ground that this one was to clear.
        self._postpone_from(self._plan.pushes.index(push), f"push {push.id} was reported {state.value}")

    def _postpone_from(self, index: int, cause: str) -> None:
        reason = f"{cause}; waiting for the next plan"
        later = (
            Unplanned(push.mound_id, push.volume, reason, push.outline) for push in self._plan.pushes[index:]
        )
        self._keep_only(self._plan.pushes[:index], (*self._plan.unplanned, *later))

    def _keep_only(
        self, pushes: tuple[Push, ...], unplanned: tuple[Unplanned, ...], moved: float = 0
    ) -> None:
        plan = self._plan
        if not plan.status.is_error:
            status, message = summary(pushes, unplanned)
            saved = sum(push.duration for push in plan.pushes if push not in pushes)
            plan = replace(plan, status=status, message=message, pushes=pushes, unplanned=unplanned)
            time_left = plan.total_time - saved if pushes else 0.0
            plan = replace(plan, already_moved=plan.already_moved + moved, total_time=time_left)
        self._set_plan(plan)

    def _others(self, push: Push) -> tuple[Push, ...]:
        return tuple(other for other in self._plan.pushes if other is not push)

    def _set_plan(self, plan: Plan) -> None:
        self._plan = plan
        active = next((push for push in plan.pushes if push.id == self.active_id), None)
        self._memory = replace(self._memory, active=active, revision=self._memory.revision + 1)
        for push in reversed(plan.pushes):  # the first is the likeliest to be reported, so it goes last
            self._issued.pop(push.id, None)
            self._issued[push.id] = push
        for old_id in list(self._issued)[: -max(PUSHES_REMEMBERED, len(plan.pushes))]:
            del self._issued[old_id]

    def _save(self) -> None:
        """A full disk must not stop the machine: the plan warns, and the next change tries again."""
        if self._file is None:
            return
        reserved = self._memory.next_id + IDS_RESERVED
        try:
            save_progress(self._file, replace(self._memory, next_id=reserved))
            self._saved_id, self._unsaved = reserved, ""
        except (OSError, InputError) as error:
            self._unsaved = f"progress is not being saved: {error}"
