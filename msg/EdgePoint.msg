# A place on the edge that can receive loads.

uint32 id                     # Valid within one plan: ids shift as the edge moves.
geometry_msgs/Point position  # [m] On the edge.
float64 yaw                   # [rad] Of the edge's normal, facing over it; anticlockwise from +x.
