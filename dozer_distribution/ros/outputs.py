"""The latched topics, which always show one and the same plan."""

import re
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.duration import Duration
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from dozer_distribution.config import Config
from dozer_distribution.errors import Status
from dozer_distribution.msg import DistributionPlan
from dozer_distribution.planning.model import Plan
from dozer_distribution.ros.conversion import next_push_message, plan_message
from dozer_distribution.ros.keepout_mask import mask_message
from dozer_distribution.ros.markers import markers_message
from dozer_distribution.ros.qos import LATCHED


class Outputs:
    """Plain publishers, because a lifecycle publisher could not withdraw its targets while inactive."""

    def __init__(self, node: Any) -> None:
        self.plan: Plan | None = None
        self._log = node.get_logger()
        self._plan = node.create_publisher(DistributionPlan, "~/plan", LATCHED)
        self._targets = node.create_publisher(PoseArray, "~/target_edge_points", LATCHED)
        self._next_push = node.create_publisher(Path, "~/next_push", LATCHED)
        self._mask = node.create_publisher(OccupancyGrid, "~/keepout_mask", LATCHED)
        self._markers = node.create_publisher(MarkerArray, "~/markers", LATCHED)

    def publish(self, plan: Plan, stamp: Any, config: Config, active_id: int | None = None) -> Any:
        """Returns the DistributionPlan. With no survey the last mask stays: the drop is still there."""
        header = Header(stamp=stamp, frame_id=config.site_frame)
        message = plan_message(plan, header, config, active_id)
        if plan.survey:
            self._mask.publish(mask_message(plan.survey, plan.keepouts, header))
        self._targets.publish(PoseArray(header=header, poses=[push.target for push in message.pushes]))
        self._next_push.publish(next_push_message(message))
        self._plan.publish(message)
        self._markers.publish(markers_message(plan, header))
        self._log_news(plan)
        self.plan = plan
        return message

    def already_says(self, refusal: Plan) -> bool:
        """Whether this refusal is the latest plan, but for its numbers."""
        return self.plan is not None and _gist(self.plan) == _gist(refusal)

    def flush(self) -> None:
        """Gives subscribers a moment to get the last plan before the process ends."""
        for publisher in (self._plan, self._targets, self._next_push):
            with suppress(RuntimeError):  # a middleware that cannot tell
                publisher.wait_for_all_acked(Duration(seconds=0.3))

    def _log_news(self, plan: Plan) -> None:
        if plan.status.is_error and plan.status is not Status.INACTIVE:
            if not self.already_says(plan):
                self._log.error(f"{plan.status.value}: {plan.message}")
        elif self.plan is None or self.plan.status is not plan.status:
            self._log.info(f"{plan.status.value}: {plan.message}")
        known = {_without_numbers(warning) for warning in self.plan.warnings} if self.plan else set()
        for warning in plan.warnings:
            if _without_numbers(warning) not in known:
                self._log.warning(warning)


def _gist(plan: Plan) -> str:
    return plan.status.value + _without_numbers(plan.message)


def _without_numbers(text: str) -> str:
    return re.sub(r"(?<![\w'])\d[\d.,]*", "", text)
