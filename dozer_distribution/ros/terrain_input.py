"""The newest usable cloud, in the site frame."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from builtin_interfaces.msg import Time
from sensor_msgs.msg import PointCloud2

from dozer_distribution.arrays import Floats
from dozer_distribution.config import Config
from dozer_distribution.errors import DistributionError, InputWarning, NoTransformError, Status
from dozer_distribution.files.point_cloud2 import decode_point_cloud2
from dozer_distribution.planning.model import Plan
from dozer_distribution.ros.frames import Frames
from dozer_distribution.ros.freshness import Freshness
from dozer_distribution.ros.geometry import seconds, transformed
from dozer_distribution.ros.qos import AnyQosInput
from dozer_distribution.ros.site_input import PoseInput
from dozer_distribution.terrain import ScanFusion

SCANS_IN_A_BURST = 5
PATIENCE = 5.0  # s before the lack of a first cloud is logged


@dataclass(frozen=True, eq=False)
class Cloud:
    points: Floats
    stamp: Any
    arrived_at: float  # on the monotonic clock
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Arrival:
    message: Any
    at: float


class TerrainInput:
    def __init__(
        self, node: Any, frames: Frames, pose: PoseInput, config: Config, on_arrival: Callable[[], None]
    ) -> None:
        self.cloud: Cloud | None = None
        self.received = 0
        self.stamp = Time()  # of the last cloud that was taken or refused
        self.freshness = Freshness()
        self._clock, self._frames, self._config = node.get_clock(), frames, config
        self._pose, self._on_arrival = pose, on_arrival
        self._log, self._began_at, self._silence = node.get_logger(), time.monotonic(), ""
        self._newest: _Arrival | None = None
        self._waiting: list[_Arrival] = []  # for a transform: the oldest and the newest
        self._error: Plan | None = None
        self._fusion: ScanFusion | None = None
        self.topic = AnyQosInput(node, PointCloud2, "terrain", self._receive, _depth(config))

    @property
    def refusal(self) -> Plan | None:
        """Why the terrain that has arrived cannot be planned on."""
        stale = self.freshness.why_stale(self._config.node)
        if stale and self.topic.is_lossy:
            stale += f"; {self.topic.why_silent()}"
        return self._error or (Plan(Status.STALE_TERRAIN, stale) if stale else None)

    def reconfigure(self, config: Config) -> None:
        before, self._config = self._config, config
        self.topic.set_depth(_depth(config))
        if (before.site_frame, before.terrain) != (config.site_frame, config.terrain):
            self.cloud = self._fusion = None
            self._waiting = [self._newest] if self._newest else []

    def poll(self) -> None:
        self.topic.follow_publishers()
        self._explain_silence()
        self.freshness.advance(self._clock.now().nanoseconds * 1e-9)
        # Where transforms lag behind the clouds the newest never has one, so an older cloud waits too.
        for arrival in self._waiting[::-1]:
            try:
                self._take(arrival)
            except NoTransformError as error:
                if time.monotonic() - arrival.at >= self._config.node.transform_timeout:
                    self._refuse(arrival, error)
                    del self._waiting[:-1]
                continue
            except DistributionError as error:
                self._refuse(arrival, error)
            del self._waiting[: self._waiting.index(arrival) + 1]
            return

    def _explain_silence(self) -> None:
        if self.received or time.monotonic() - self._began_at < PATIENCE:
            return
        if (cause := self.topic.why_silent()) != self._silence:
            self._silence = cause
            self._log.warning(f"no cloud has arrived: {cause}")

    def _receive(self, message: Any) -> None:
        self.received += 1
        self._newest = _Arrival(message, time.monotonic())
        self._waiting[1:] = [self._newest]
        self._on_arrival()

    def _refuse(self, arrival: _Arrival, error: DistributionError) -> None:
        self.stamp = arrival.message.header.stamp
        self.cloud, self._error = None, Plan(error.status, f"{self.topic.name}: {error}")

    def _take(self, arrival: _Arrival) -> None:
        header = arrival.message.header
        # A message with nothing in it often has no frame either, and its emptiness is the better reason.
        if not header.frame_id:
            decode_point_cloud2(arrival.message)
        matrix = self._frames.transform(self._config.site_frame, header.frame_id, header.stamp)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            points = self._fused(transformed(decode_point_cloud2(arrival.message), matrix), arrival)
        remarks = tuple(str(each.message) for each in caught if each.category is InputWarning)
        self.cloud, self._error = Cloud(points, header.stamp, arrival.at, remarks), None
        self.stamp = header.stamp
        self.freshness.arrived(seconds(header.stamp), self._config.node)

    def _fused(self, points: Floats, arrival: _Arrival) -> Floats:
        """Fusing is done here, not in the worker, which skips clouds and may be restarted."""
        if not self._config.terrain.fuse_scans:
            return points
        if self._fusion is None:
            self._fusion = ScanFusion(self._config)
        blade = self._pose.blade(arrival.message.header.stamp, arrival.at, self._config)
        return self._fusion.add(points, blade)


def _depth(config: Config) -> int:
    """A whole cloud replaces the one before, but each partial scan adds something."""
    return SCANS_IN_A_BURST if config.terrain.fuse_scans else 1
