"""Publishes those of a bag's topics that the planner takes. Recorded goals and velocities never play."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import PolygonStamped, PoseStamped
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2, PointField

from dozer_distribution.errors import InputError
from dozer_distribution.files.grid_map import decode_grid_map
from dozer_distribution.files.point_cloud2 import fill_point_cloud2
from dozer_distribution.files.recordings import GRID_MAP, POINT_CLOUD2, TF_TYPES, Recording, Topic, typestore
from dozer_distribution.ros.qos import LATCHED

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

SITE_INPUTS = {
    ("work_area", "geometry_msgs/msg/PolygonStamped"): PolygonStamped,
    ("edge", "nav_msgs/msg/Path"): Path,
    ("machine_pose", "geometry_msgs/msg/PoseStamped"): PoseStamped,
}
TF_QUEUE = 1000


class PlannerInputs:
    """All but /tf is latched, so that what the bag holds only once cannot be missed."""

    def __init__(self, node: Any, recording: Recording, terrain: str, layer: str) -> None:
        self._node, self._recording, self._layer = node, recording, layer
        self._senders: dict[Topic, Callable[[Topic, bytes], None]] = {}
        self._statics: dict[str, Any] = {}
        filled = [topic for topic in recording.topics if topic.count]
        for topic in filled:
            if topic.name == terrain and topic.type in (POINT_CLOUD2, GRID_MAP):
                self._add_terrain(topic)
        for (name, type_name), message_type in SITE_INPUTS.items():
            found = [
                each for each in filled if (each.name.rpartition("/")[2], each.type) == (name, type_name)
            ]
            if len(found) > 1:
                raise InputError(
                    f"the bag has several {name} topics: {', '.join(each.name for each in found)}"
                )
            if found:
                self._forward(found, node.create_publisher(message_type, name, LATCHED))
        self._add_transforms([topic for topic in filled if topic.type in TF_TYPES])
        node.get_logger().info(f"playing {', '.join(topic.name for topic in self.topics)}")

    @property
    def topics(self) -> list[Topic]:
        return list(self._senders)

    def publish(self, topic: Topic, data: bytes) -> None:
        self._senders[topic](topic, data)

    def _forward(self, topics: list[Topic], publisher: Any) -> None:
        for each in topics:
            self._senders[each] = lambda topic, data: publisher.publish(self._serialized(topic, data))

    def _serialized(self, topic: Topic, data: bytes) -> bytes:
        self._recording.decode(topic, data)  # so that a damaged message is refused here, by name
        return bytes(
            typestore(is_ros1=False).ros1_to_cdr(data, topic.type) if self._recording.is_ros1 else data
        )

    def _add_terrain(self, topic: Topic) -> None:
        publisher = self._node.create_publisher(PointCloud2, "terrain", LATCHED)
        if topic.type == GRID_MAP:
            self._senders[topic] = lambda topic, data: publisher.publish(self._as_cloud(topic, data))
        else:
            self._forward([topic], publisher)

    def _as_cloud(self, topic: Topic, data: bytes) -> Any:
        grid = self._recording.decode(topic, data)
        header = grid.info.header if self._recording.is_ros1 else grid.header
        cloud = fill_point_cloud2(PointCloud2(), decode_grid_map(grid, self._layer), PointField)
        cloud.header.frame_id = header.frame_id
        cloud.header.stamp.sec, cloud.header.stamp.nanosec = header.stamp.sec, header.stamp.nanosec
        return cloud

    def _add_transforms(self, topics: list[Topic]) -> None:
        if TFMessage is None:
            if topics:
                self._node.get_logger().warning("tf2_msgs is not installed, so no transforms are played")
            return
        static = [topic for topic in topics if topic.name.endswith("_static")]
        moving = [topic for topic in topics if topic not in static]
        self._forward(moving, self._node.create_publisher(TFMessage, "/tf", TF_QUEUE))
        self._static_topic = self._node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._senders.update(dict.fromkeys(static, self._publish_statics))
        # A static transform also holds for the clouds that were recorded before it.
        for topic, _, data in self._recording.messages(static):
            with suppress(InputError):  # reported when its turn comes
                self._statics = self._by_child(topic, data) | self._statics
        self._static_topic.publish(TFMessage(transforms=list(self._statics.values())))

    def _publish_statics(self, topic: Topic, data: bytes) -> None:
        """Only the last message is latched, so each carries those of all the recorded publishers."""
        self._statics |= self._by_child(topic, data)
        self._static_topic.publish(TFMessage(transforms=list(self._statics.values())))

    def _by_child(self, topic: Topic, data: bytes) -> dict[str, Any]:
        message = deserialize_message(self._serialized(topic, data), TFMessage)
        return {transform.child_frame_id: transform for transform in message.transforms}
