"""Plans which blade load goes to which point on a dump's edge."""

from pkgutil import extend_path

# In a checkout this folder would hide the generated msg, srv and action packages.
# rosidl replaces this file in a ROS workspace, so it must hold nothing else.
__path__ = extend_path(__path__, __name__)
