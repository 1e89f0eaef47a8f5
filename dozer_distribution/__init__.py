"""Plans which blade load goes to which point on a dump's edge."""

# rosidl replaces this file in a ROS workspace, so it must hold no code.
