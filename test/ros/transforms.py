"""Transform messages, and points as a sensor at such a transform sees them."""

from geometry_msgs.msg import TransformStamped
from scipy.spatial.transform import Rotation


def transform(parent, child, stamp, shift, yaw=0.0, pitch=0.0):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, stamp
    moved, turned = message.transform.translation, message.transform.rotation
    moved.x, moved.y, moved.z = map(float, shift)
    turned.x, turned.y, turned.z, turned.w = Rotation.from_euler("ZY", [yaw, pitch]).as_quat().tolist()
    return message


def seen_from(points, shift, yaw=0.0, pitch=0.0):
    return Rotation.from_euler("ZY", [yaw, pitch]).inv().apply(points - shift)
