"""The sequencer's topics, services and actions."""

import math
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from nav2_msgs.msg import CostmapFilterInfo
from std_srvs.srv import SetBool

from dozer_distribution.arrays import Floats
from dozer_distribution.config.bridge import BridgeConfig
from dozer_distribution.errors import InputError
from dozer_distribution.msg import DistributionPlan, PushPhase
from dozer_distribution.navigation import Offer, Phase, Route, Sequencer
from dozer_distribution.ros.frames import Frames
from dozer_distribution.ros.geometry import poses_to_array
from dozer_distribution.ros.nav2_bridge_goals import Goal, Nav2
from dozer_distribution.ros.qos import LATCHED
from dozer_distribution.shift import PushState
from dozer_distribution.srv import ReportPush

KEEPOUT_FILTER = 0


class RosLinks:
    def __init__(self, node: Any, config: BridgeConfig) -> None:
        self.sequencer = Sequencer(config, self)
        self._node = node
        self._config = config
        self._planner = node.resolve_topic_name(config.planner)
        self._frames = Frames(node)
        self._nav2 = Nav2(node, config)
        self._goal: Goal | None = None
        self._plan_has_pushes = False
        self._logged = self._logged_interruption = ""
        self._report = node.create_client(ReportPush, f"{self._planner}/report_push")
        # Not latched: a blade controller must not act on the last word of a bridge that has hung.
        self._phase = node.create_publisher(PushPhase, "~/phase", 10)
        node.create_subscription(DistributionPlan, f"{self._planner}/plan", self._on_plan, LATCHED)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        node.create_service(SetBool, "~/enable", self._on_enable)
        mask = f"{self._planner}/keepout_mask"
        info = CostmapFilterInfo(type=KEEPOUT_FILTER, filter_mask_topic=mask, base=0.0, multiplier=1.0)
        node.create_publisher(CostmapFilterInfo, "~/keepout_filter_info", LATCHED).publish(info)

    def update(self) -> None:
        sequencer = self.sequencer
        sequencer.update()
        message = PushPhase(phase=getattr(PushPhase, sequencer.phase.name), message=sequencer.message)
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.push_id = -1 if sequencer.push_id is None else sequencer.push_id
        self._phase.publish(message)
        self._log(f"{sequencer.phase.value}: {sequencer.message or f'push {sequencer.push_id}'}")

    def missing(self) -> str:
        return self._nav2.missing() if self._report.service_is_ready() else self._report.srv_name

    def base_pose(self, route: Route) -> Floats:
        matrix = self._frames.current(route.frame, route.base_frame, self._config.pose_timeout)
        return np.array([matrix[0, 3], matrix[1, 3], math.atan2(matrix[1, 0], matrix[0, 0])])

    def send_goal(self, phase: Phase, route: Route) -> None:
        if self._goal:
            self._goal.abandon()
        client, request = self._nav2.request(phase, route)
        self._goal = Goal(client, request, self.sequencer.on_progress, self.sequencer.on_goal_end)

    def cancel_goal(self) -> None:
        if self._goal:
            self._goal.cancel()

    def report(self, push_id: int, state: PushState) -> None:
        def on_answer(answer: Any) -> None:
            if not answer.result().success:
                self._node.get_logger().warning(f"the planner refused a report: {answer.result().message}")
            self.sequencer.on_report_answer(push_id, state)

        request = ReportPush.Request(push_id=push_id, state=getattr(ReportPush.Request, state.name))
        self._report.call_async(request).add_done_callback(on_answer)

    def _on_plan(self, plan: Any) -> None:
        self._plan_has_pushes = bool(plan.pushes)
        self.sequencer.on_plan(_offer(plan))

    def _on_diagnostics(self, diagnostics: Any) -> None:
        for status in diagnostics.status:
            # A restarted planner, which has no pushes yet, does not vouch for its predecessor's plan.
            is_empty = KeyValue(key="pushes", value="0") in status.values
            if status.hardware_id == self._planner and not (is_empty and self._plan_has_pushes):
                self.sequencer.on_heartbeat()

    def _on_enable(self, request: Any, response: Any) -> Any:
        if request.data:
            response.success = self.sequencer.enable()
        else:
            self.sequencer.disable()
            response.success = True
        response.message = "" if response.success else "the machine is still stopping"
        return response

    def _log(self, line: str) -> None:
        interruption = self.sequencer.interruption
        if interruption not in ("", self._logged_interruption, self.sequencer.message):
            self._node.get_logger().warning(interruption)
        self._logged_interruption = interruption
        if line == self._logged:
            return
        self._logged = line
        if self.sequencer.phase in (Phase.STOPPING, Phase.HALTED):
            self._node.get_logger().warning(line)
        else:
            self._node.get_logger().info(line)


def _offer(plan: Any) -> Offer:
    message = f"{plan.status}: {plan.message}"
    if not plan.pushes or plan.status not in (plan.STATUS_OK, plan.STATUS_PARTIAL):
        return Offer(None, False, message)
    push = plan.pushes[0]
    path, way_back = poses_to_array(push.path), poses_to_array(push.return_path)
    try:
        route = Route(push.id, plan.header.frame_id, path, way_back, plan.base_frame, plan.blade_offset)
    except InputError as error:
        return Offer(None, False, str(error))
    return Offer(route, push.under_way, message)
