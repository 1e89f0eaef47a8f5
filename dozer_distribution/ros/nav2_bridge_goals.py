"""Nav2's two actions: building their goals, and following one to its end."""

import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from action_msgs.msg import GoalStatus
from ament_index_python import get_package_share_directory
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import FollowPath, NavigateToPose
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from std_msgs.msg import Header
from unique_identifier_msgs.msg import UUID

from dozer_distribution.config.bridge import BridgeConfig
from dozer_distribution.navigation import Phase, Route
from dozer_distribution.ros.geometry import poses


class Goal:
    """Calls `on_end` once, with an empty text if the goal succeeded."""

    def __init__(
        self, client: Any, request: Any, on_progress: Callable[[], None], on_end: Callable[[str], None]
    ) -> None:
        self._on_progress, self._on_end = on_progress, on_end
        self._is_cancelled = False
        # Naming the goal ourselves lets us cancel it even if Nav2's acceptance gets lost.
        goal_id = UUID(uuid=list(uuid.uuid4().bytes))
        self._handle = ClientGoalHandle(client, goal_id, None)
        answer = client.send_goal_async(request, lambda _: self._on_progress(), goal_id)
        answer.add_done_callback(self._on_answer)

    def cancel(self) -> None:
        self._is_cancelled = True
        self._handle.cancel_goal_async()

    def abandon(self) -> None:
        """It is still cancelled if Nav2 accepts it later, but no more is heard of it."""
        self._is_cancelled = True
        self._on_progress, self._on_end = lambda: None, lambda _: None

    def _on_answer(self, answer: Any) -> None:
        handle = answer.result()
        if not handle.accepted:
            self._on_end("Nav2 rejected the goal")
            return
        if self._is_cancelled:
            self.cancel()
        self._on_progress()
        handle.get_result_async().add_done_callback(lambda outcome: self._on_end(_failure(outcome.result())))


class Nav2:
    def __init__(self, node: Any, config: BridgeConfig) -> None:
        self._config = config
        self._navigate = ActionClient(node, NavigateToPose, "navigate_to_pose")
        self._follow = ActionClient(node, FollowPath, "follow_path")
        shipped_tree = Path(get_package_share_directory("dozer_distribution"), "config/nav2/approach.xml")
        self._tree = config.behavior_tree or str(shipped_tree)

    def missing(self) -> str:
        if not self._navigate.server_is_ready():
            return "the action server navigate_to_pose"
        return "" if self._follow.server_is_ready() else "the action server follow_path"

    def request(self, phase: Phase, route: Route) -> tuple[Any, Any]:
        """The client and the goal message for one leg of a push."""
        # The stamp stays zero, so that Nav2 places the goal with its latest localisation all the way.
        header = Header(frame_id=route.frame)
        base_poses = route.base_poses(route.return_path if phase is Phase.RETURN else route.path)
        stamped = [PoseStamped(header=header, pose=pose) for pose in poses(base_poses)]
        if phase is Phase.APPROACH:
            return self._navigate, NavigateToPose.Goal(pose=stamped[0], behavior_tree=self._tree)
        config = self._config
        goal = FollowPath.Goal(goal_checker_id=config.goal_checker)
        goal.controller_id = config.push_controller if phase is Phase.PUSH else config.return_controller
        if hasattr(goal, "progress_checker_id"):  # not on Humble
            goal.progress_checker_id = config.progress_checker
        goal.path.header, goal.path.poses = header, stamped
        return self._follow, goal


def _failure(outcome: Any) -> str:
    """Only the status tells success: Humble has no error code, and later an abort may leave it at zero."""
    if outcome.status == GoalStatus.STATUS_SUCCEEDED:
        return ""
    ending = "cancelled" if outcome.status == GoalStatus.STATUS_CANCELED else "aborted"
    code, text = getattr(outcome.result, "error_code", 0), getattr(outcome.result, "error_msg", "")
    return f"Nav2 {ending} the goal" + (f" with error {code}" if code else "") + (f": {text}" if text else "")
