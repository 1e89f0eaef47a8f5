"""All that a plan is made from: the topics, the parameters and the last goal that succeeded."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PolygonStamped
from nav_msgs.msg import Path

from dozer_distribution.arrays import Floats
from dozer_distribution.config import Config
from dozer_distribution.planning.model import Plan
from dozer_distribution.ros.frames import Frames
from dozer_distribution.ros.job import Job
from dozer_distribution.ros.site_input import OutlineInput, PoseInput
from dozer_distribution.ros.terrain_input import Cloud, TerrainInput
from dozer_distribution.shift import Memory


@dataclass(frozen=True, eq=False)
class Request:
    """What a goal sets, over the topics and the parameters."""

    area: Floats | None = None
    edge: Floats | None = None
    values: Mapping[str, Any] = field(default_factory=dict)  # parameters, by their dotted names


class Inputs:
    """Where a goal, a topic and a parameter set the same thing, the one that changed last holds."""

    def __init__(self, node: Any, frames: Frames, config: Config, on_cloud: Callable[[], None]) -> None:
        self.config = config
        self.request = Request()
        self.revision = 0  # counts changes to anything but the cloud
        self._area = OutlineInput(node, frames, PolygonStamped, "work_area")
        self._edge = OutlineInput(node, frames, Path, "edge")
        self._pose = PoseInput(node, frames, on_first=self._revise)
        self.terrain = TerrainInput(node, frames, self._pose, config, on_cloud)

    @property
    def refusal(self) -> Plan | None:
        return self.terrain.refusal or self._area.refusal or self._edge.refusal

    @property
    def cloud(self) -> Cloud | None:
        """The cloud to plan on; None also while an outline is on its way."""
        return self.terrain.cloud if self._area.is_settled and self._edge.is_settled else None

    def warnings(self, request: Request) -> tuple[str, ...]:
        return (self._area.warnings if request.area is None else ()) + self._pose.warnings

    def poll(self) -> None:
        if self._area.poll(self.config):
            self._revise(area=None)
        if self._edge.poll(self.config):
            self._revise(edge=None)
        self._pose.topic.follow_publishers()
        self.terrain.poll()

    def reconfigure(self, config: Config, names: Collection[str]) -> None:
        if config.site_frame != self.config.site_frame:
            self.request = Request()
            self._area.transform_again()
            self._edge.transform_again()
        if "site.work_area" in names:
            self._area.clear()
            self._revise(area=None)
        if "site.edge" in names:
            self._edge.clear()
            self._revise(edge=None)
        self._revise(values={name: value for name, value in self.request.values.items() if name not in names})
        self.config = config
        self.terrain.reconfigure(config)

    def start_new_job(self) -> None:
        self.request = Request()
        self._revise()

    def job(self, cloud: Cloud, request: Request, memory: Memory) -> Job:
        # A map is not redrawn as the machine moves, so there the latest pose says more than the map's own.
        stamp = cloud.stamp if self.terrain.freshness.is_stream(self.config.node) else Time()
        return Job(
            cloud.points,
            self.config.with_values(request.values),
            edge=self._edge.corners if request.edge is None else request.edge,
            area=self._area.corners if request.area is None else request.area,
            machine_pose=self._pose.blade(stamp, cloud.arrived_at, self.config),
            memory=memory,
        )

    def close(self) -> None:
        for each in (self._area, self._edge, self._pose, self.terrain):
            each.topic.close()

    def _revise(self, **changes: Any) -> None:
        self.request = replace(self.request, **changes)
        self.revision += 1
