"""What the simulator node publishes: the planner's inputs, and the machine for RViz."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Point32, Polygon, PolygonStamped, PoseStamped, Vector3
from nav_msgs.msg import Path
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from dozer_distribution.ros.conversion import cloud_message
from dozer_distribution.ros.geometry import pose
from dozer_distribution.ros.qos import LATCHED
from dozer_distribution.simulation.outlines import Outlines
from dozer_distribution.simulation.world import Pose, World

_MACHINE_HEIGHT = 3.0


class SiteTopics:
    def __init__(self, node: Any, world: World, outlines: Outlines) -> None:
        self._node, self._world = node, world
        self._blade = world.machine_pose
        self._terrain = node.create_publisher(PointCloud2, "terrain", LATCHED)
        self._pose = node.create_publisher(PoseStamped, "machine_pose", LATCHED)
        self._marker = node.create_publisher(Marker, "~/machine", LATCHED)
        if outlines.area is not None:
            corners = Polygon(points=[Point32(x=x, y=y) for x, y in outlines.area.tolist()])
            area = PolygonStamped(header=self._header(), polygon=corners)
            node.create_publisher(PolygonStamped, "work_area", LATCHED).publish(area)
        if outlines.edge is not None:
            line = [PoseStamped(pose=pose(x, y, 0, 0)) for x, y in outlines.edge[0].tolist()]
            node.create_publisher(Path, "edge", LATCHED).publish(Path(header=self._header(), poses=line))

    def publish_scan(self) -> Any:
        """Returns its stamp."""
        self.show_machine(self._blade)
        header = self._header()
        self._terrain.publish(cloud_message(self._world.scan(), header.frame_id, header.stamp))
        return header.stamp

    def show_machine(self, blade: Pose) -> None:
        self._blade, header, machine = blade, self._header(), self._world.config.machine
        self._pose.publish(PoseStamped(header=header, pose=self._behind_blade(machine.blade_offset, 0)))
        body = Marker(
            header=header,
            type=Marker.CUBE,
            pose=self._behind_blade(machine.length / 2, _MACHINE_HEIGHT / 2),
            scale=Vector3(x=machine.length, y=machine.overall_width, z=_MACHINE_HEIGHT),
            color=ColorRGBA(r=0.96, g=0.7, b=0.0, a=1.0),
        )
        self._marker.publish(body)

    def _behind_blade(self, distance: float, above_floor: float) -> Any:
        x, y, yaw = self._blade
        x, y, ground = x - distance * math.cos(yaw), y - distance * math.sin(yaw), self._world.ground
        return pose(x, y, float(ground.floor[ground.cells(np.array([x, y]))]) + above_floor, yaw)

    def _header(self) -> Any:
        return Header(frame_id=self._world.config.site_frame, stamp=self._node.get_clock().now().to_msg())
