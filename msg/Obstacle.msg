# Something on the bench that is not material, such as a truck, a wall or a tree.

geometry_msgs/Point[] outline  # [m] Corners of its footprint; z is 0.
float64 height                 # [m] Above the bench.
