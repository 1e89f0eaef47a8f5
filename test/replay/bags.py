"""Writes small real bags of a sample site."""

import math

import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

STORE = get_typestore(Stores.ROS2_JAZZY)


def message(kind, *values):
    return STORE.types[kind.replace("/", "/msg/")](*values)


def header(second, frame):
    return message("std_msgs/Header", message("builtin_interfaces/Time", second, 0), frame)


def cloud(points, second, frame="map"):
    fields = [message("sensor_msgs/PointField", axis, 4 * index, 7, 1) for index, axis in enumerate("xyz")]
    data = np.ascontiguousarray(points, dtype="<f4").reshape(-1).view(np.uint8)
    layout = 1, len(points), fields, False, 12, len(data), data, True
    return "/terrain", second, message("sensor_msgs/PointCloud2", header(second, frame), *layout)


def transform(topic, second, parent, child, x, y, yaw=0.0):
    rotation = message("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    pose = message("geometry_msgs/Transform", message("geometry_msgs/Vector3", x, y, 0.0), rotation)
    stamped = message("geometry_msgs/TransformStamped", header(second, parent), child, pose)
    return topic, second, message("tf2_msgs/TFMessage", [stamped])


def write_bag(path, records):
    with Writer(path, version=9) as writer:
        connections = {}
        for topic, second, item in records:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, item.__msgtype__, typestore=STORE)
            writer.write(connections[topic], second * 10**9, STORE.serialize_cdr(item, item.__msgtype__))
    return path
