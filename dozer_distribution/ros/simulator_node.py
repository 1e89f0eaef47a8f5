"""Stands in for the site and the machine: it scans, and drives what the planner offers."""

import time
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from dozer_distribution.errors import DistributionError, Status
from dozer_distribution.files import write_json
from dozer_distribution.msg import DistributionPlan
from dozer_distribution.ros.conversion import plan_to_dict
from dozer_distribution.ros.geometry import poses_to_array
from dozer_distribution.ros.qos import LATCHED
from dozer_distribution.ros.running import run_node
from dozer_distribution.ros.simulator_setup import read_setup
from dozer_distribution.ros.simulator_topics import SiteTopics
from dozer_distribution.simulation.names import Method
from dozer_distribution.simulation.outcome import Outcome, verdict
from dozer_distribution.simulation.track import Track
from dozer_distribution.simulation.world import World
from dozer_distribution.srv import ReportPush

PERIOD = 0.05  # s
SCAN_PERIOD = 2.0
REPORT_TIMEOUT = 2.0
PLANNER = "dozer_distribution"
# These pass, as when the planner is still starting. Any other refusal ends the run.
PASSING = (Status.INACTIVE, Status.STALE_TERRAIN, Status.TIMEOUT)


class Simulator(Node):
    def __init__(self) -> None:
        super().__init__("simulator", automatically_declare_parameters_from_overrides=True)
        self._setup = setup = read_setup(self)
        self._world = World(setup.points, setup.config, setup.outlines)
        self._topics = SiteTopics(self, self._world, setup.outlines)
        self._plan: Any = None
        self._scanned_at = 0.0
        self.create_subscription(DistributionPlan, f"{PLANNER}/plan", self._hear, LATCHED)
        self._reports = self.create_client(ReportPush, f"{PLANNER}/report_push")
        self._steps = self._run()
        self.create_timer(PERIOD, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _hear(self, plan: Any) -> None:
        self._plan = plan

    def _tick(self) -> None:
        next(self._steps, None)
        if time.monotonic() - self._scanned_at > SCAN_PERIOD:
            self._scan()

    def _scan(self) -> Any:
        self._scanned_at = time.monotonic()
        return self._topics.publish_scan()

    def _run(self) -> Iterator[None]:
        """Yields whenever it has to wait."""
        world = self._world
        self.get_logger().info(f"{world.ledger.reachable_volume:.0f} m³ to clear; waiting for the planner")
        first = plan = yield from self._fresh_plan()
        while not world.reason_to_stop():
            if plan.pushes:
                yield from self._carry_out(plan.pushes[0])
            elif Status(plan.status).is_error or not world.tip():
                break
            plan = yield from self._fresh_plan()
            first = first if first.pushes else plan
        status, message = verdict(world, Status(plan.status), plan.message)
        self._conclude(Outcome(status, message, Method.OURS.value, world, plan_to_dict(first)))

    def _fresh_plan(self) -> Generator[None, None, Any]:
        """One that was made from a scan of the ground as it is now."""
        since = self._scan()
        while True:
            yield
            if self._plan and Status(self._plan.status) not in PASSING:
                stamp = self._plan.header.stamp
                if (stamp.sec, stamp.nanosec) >= (since.sec, since.nanosec):
                    return self._plan

    def _carry_out(self, push: Any) -> Iterator[None]:
        if not (yield from self._report(push.id, ReportPush.Request.STARTED)):
            return
        path, machine = poses_to_array(push.path), self._world.config.machine
        track = Track.along(path)
        for index in self._along(track, machine.forward_speed):
            if all(each.id != push.id for each in self._plan.pushes):
                self.get_logger().warning(f"push {push.id} was withdrawn: {self._plan.message}")
                self._topics.show_machine(self._world.machine_pose)
                yield from self._report(push.id, ReportPush.Request.FAILED)
                return
            self._topics.show_machine(track.pose(index))
            yield
        cycle = self._world.drive(path)
        for index in self._along(track, machine.reverse_speed):
            self._topics.show_machine(track.pose(-1 - index))
            yield
        self._topics.show_machine(self._world.machine_pose)
        if cycle.hazards:
            self.get_logger().error(f"push {push.id} was unsafe: {', '.join(cycle.hazards)}")
        self.get_logger().info(self._world.summary())
        yield from self._report(push.id, ReportPush.Request.FINISHED)

    def _along(self, track: Track, speed: float) -> Iterator[int]:
        """The pose that the machine has reached, each time it is asked, until the track ends."""
        started = time.monotonic()
        while (driven := (time.monotonic() - started) * speed * self._setup.speedup) < track.length:
            yield int(driven / track.step)

    def _report(self, push_id: int, state: int) -> Generator[None, None, bool]:
        """A repeated report changes nothing, so one that gets no answer is sent again."""
        while True:
            while not self._reports.service_is_ready():
                yield
            answer = self._reports.call_async(ReportPush.Request(push_id=push_id, state=state))
            deadline = time.monotonic() + REPORT_TIMEOUT
            while not answer.done() and time.monotonic() < deadline:
                yield
            if answer.done():
                return bool(answer.result().success)
            self._reports.remove_pending_request(answer)

    def _conclude(self, outcome: Outcome) -> None:
        self.get_logger().info(f"the run has ended; {outcome.status.value}: {outcome.message}")
        if self._setup.result_file:
            try:
                write_json(Path(self._setup.result_file).expanduser(), outcome.to_dict())
            except (DistributionError, OSError) as error:
                self.get_logger().error(str(error))


def main() -> int:
    return run_node(Simulator)
