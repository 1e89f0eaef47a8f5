# An open line.

geometry_msgs/Point[] points  # [m] In order along it.
