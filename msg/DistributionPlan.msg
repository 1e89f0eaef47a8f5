# Which load goes to which edge point, and in what order. Each plan replaces the one before:
# a push whose id is missing from the latest plan has been finished or withdrawn.

string STATUS_OK="ok"            # All material is planned.
string STATUS_PARTIAL="partial"  # Some is listed in `unplanned`.
string STATUS_CLEAR="clear"      # Nothing is left to push.

std_msgs/Header header  # frame_id: the z-up site frame of every position. stamp: that of the cloud planned on.
string status           # One of the above, or an error such as "no_edge" or "stale_terrain". An error has no pushes.
string message          # One line for a person: the outcome, or the cause of the error.
string[] warnings       # One line each.

Mound[] mounds           # The material in the work area.
Polyline[] edges         # The pieces of the edge, each with the drop on its left.
Obstacle[] obstacles     # What stands on the bench and is not material.
EdgePoint[] edge_points  # The places that can receive loads.
Push[] pushes            # In driving order.
Unplanned[] unplanned    # Material that cannot be moved safely.

string base_frame     # The machine's own frame.
float64 blade_offset  # [m] From the origin of base_frame forward to the cutting edge.

float64 already_moved    # [m^3] Still in the cloud, but taken by finished pushes.
float64 total_cost       # [m or s, by distribution.cost] Sum over the pushes.
float64 total_time       # [s] For all pushes, with the empty travel between them.
float64 production_rate  # [m^3/h] Planned volume over total_time.
string solver            # The back end that answered; empty where none was needed.
float64 gap              # [share, 0 is optimal] By which the cost may exceed the optimum.
float64 planning_time    # [s] From the points to the checked plan.
