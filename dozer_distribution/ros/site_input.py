"""The work area, the edge and the machine's pose, from their topics, in the site frame."""

import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from dozer_distribution.arrays import Floats
from dozer_distribution.config import Config
from dozer_distribution.errors import NoTransformError, Status
from dozer_distribution.planning.model import Plan
from dozer_distribution.ros.frames import Frames
from dozer_distribution.ros.geometry import points_to_array, poses_to_array, seconds, transformed
from dozer_distribution.ros.qos import AnyQosInput

COARSE = 0.05  # m; float32 steps larger than this are worth a warning


def in_site_frame(rows: Floats, header: Any, frames: Frames, config: Config) -> Floats:
    """An outline with no frame is taken to be in the site frame, like one from the parameters."""
    source = header.frame_id or config.site_frame
    return transformed(rows, frames.transform(config.site_frame, source, header.stamp))


class OutlineInput:
    """`corners` is None until an outline arrives, and again after an empty one."""

    def __init__(self, node: Any, frames: Frames, message_type: type, topic: str) -> None:
        self.corners: Floats | None = None
        self.refusal: Plan | None = None
        self.warnings: tuple[str, ...] = ()
        self._frames = frames
        self._message: Any = None
        self._waiting_since: float | None = None  # for a transform
        self.topic = AnyQosInput(node, message_type, topic, self._receive)

    @property
    def is_settled(self) -> bool:
        """False while a plan would overlook an outline that is about to be known."""
        return not self.topic.is_imminent and (self._waiting_since is None or self.corners is not None)

    def clear(self) -> None:
        self.corners = self.refusal = self._message = self._waiting_since = None
        self.warnings = ()

    def transform_again(self) -> None:
        if self._message is not None:
            self.corners, self._waiting_since = None, time.monotonic()

    def poll(self, config: Config) -> bool:
        """Whether the outline has changed."""
        self.topic.follow_publishers()
        if self._waiting_since is None:
            return False
        before = self.corners
        try:
            self._take(config)
        except NoTransformError as error:
            if time.monotonic() - self._waiting_since >= config.node.transform_timeout:
                self.refusal = Plan(Status.NO_TRANSFORM, f"{self.topic.name}: {error}")
            return False
        self.refusal = self._waiting_since = None
        if before is None or self.corners is None:
            return before is not self.corners
        return not np.array_equal(before, self.corners, equal_nan=True)

    def _receive(self, message: Any) -> None:
        self._message, self._waiting_since = message, self._waiting_since or time.monotonic()

    def _take(self, config: Config) -> None:
        message, self.warnings = self._message, ()
        is_path = isinstance(message, Path)
        rows = points_to_array(
            [each.pose.position for each in message.poses] if is_path else message.polygon.points
        )
        if not len(rows):
            self.corners = None
            return
        self.corners = in_site_frame(rows, message.header, self._frames, config)[:, :2]
        if not is_path and (step := np.spacing(np.float32(np.abs(rows).max()))) > COARSE:
            self.warnings = (
                f"{self.topic.name} is float32, which holds these corners only to {step:g} m; "
                "site.work_area and the action keep them exact",
            )


class PoseInput:
    """Where the blade is: from `machine_pose` where that is published, else from tf."""

    def __init__(self, node: Any, frames: Frames, on_first: Callable[[], None]) -> None:
        self.warnings: tuple[str, ...] = ()  # from the last call of `blade`
        self._frames, self._on_first = frames, on_first
        self._poses: deque[Any] = deque(maxlen=200)
        self._heard_at = -math.inf
        self.topic = AnyQosInput(node, PoseStamped, "machine_pose", self._receive)

    def blade(self, stamp: Any, cloud_at: float, config: Config) -> tuple[float, float, float] | None:
        """x, y and yaw at `stamp`, a zero stamp taking the latest, for a cloud that arrived at `cloud_at`."""
        # What stands at the pose is taken for the machine, so an old pose could hide a truck.
        is_recent = self._heard_at >= cloud_at - config.node.max_terrain_age
        self.warnings = ()
        try:
            base, nose = self._from_topic(stamp, config) if is_recent else self._from_tf(stamp, config)
        except NoTransformError as error:
            if self._poses:
                cause = error if is_recent else "it has gone silent"
                self.warnings = (f"{self.topic.name} is ignored: {cause}",)
            return None
        yaw = math.atan2(nose[1] - base[1], nose[0] - base[0])
        offset = config.machine.blade_offset
        blade = (float(base[0]) + offset * math.cos(yaw), float(base[1]) + offset * math.sin(yaw), yaw)
        return blade if np.isfinite(blade).all() else None

    def _receive(self, message: Any) -> None:
        self._poses.appendleft(message)
        self._heard_at = time.monotonic()
        if len(self._poses) == 1:
            self._on_first()

    def _from_topic(self, stamp: Any, config: Config) -> Floats:
        nearest = self._poses[0]
        if seconds(stamp):
            nearest = min(self._poses, key=lambda each: abs(seconds(each.header.stamp) - seconds(stamp)))
        x, y, z, yaw = poses_to_array([nearest.pose])[0]
        axis = np.array([[x, y, z], [x + np.cos(yaw), y + np.sin(yaw), z]])
        return in_site_frame(axis, nearest.header, self._frames, config)

    def _from_tf(self, stamp: Any, config: Config) -> Floats:
        frames, matrix = (config.site_frame, config.node.base_frame), None
        if seconds(stamp):
            with suppress(NoTransformError):
                matrix = self._frames.transform(*frames, stamp)
        if matrix is None:
            matrix = self._frames.current(*frames, config.node.max_terrain_age)
        return transformed(np.array([[0.0, 0, 0], [1, 0, 0]]), matrix)
