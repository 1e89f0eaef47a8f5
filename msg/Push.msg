# One load, its edge point, and the path between them. A pose is the centre of the blade's cutting edge.

uint32 id             # Names this push in ~/report_push and in later plans.
uint32 mound_id       # The Mound of this plan that the load is cut from.
uint32 edge_point_id  # The EdgePoint of this plan that receives the load.
bool under_way        # It has been reported as started, so its id and path stay as they are.

float64 volume                 # [m^3] Of the load.
geometry_msgs/Point centroid   # [m] Of the load.
geometry_msgs/Point[] outline  # [m] Corners of the load's footprint; z is 0.
float64 width                  # [m] Of the load, across the blade.

geometry_msgs/Pose target         # [m] ON the edge, facing over it. Never drive to it: stop at the end of `path`.
geometry_msgs/Pose[] path         # [m] Forward, blade down: from behind the load to edge.setback short of the edge.
geometry_msgs/Pose[] return_path  # [m] The way back, in reverse gear. The poses still face forward.

float64 cost             # [m or s, by distribution.cost] What the solver counted for this push.
float64 duration         # [s] The push, its way back and the gear changes.
bool crosses_unseen      # The machine drives on a mound's shadow or a small gap in the scan.
bool starts_on_material  # The machine climbs waiting material, blade up, to reach the start of `path`.
