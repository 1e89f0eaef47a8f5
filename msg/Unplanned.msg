# Material that no safe push can move.

uint32 mound_id                # The Mound of this plan that it belongs to.
float64 volume                 # [m^3] Left where it is.
string reason                  # One line for a person.
geometry_msgs/Point[] outline  # [m] Corners of its footprint; z is 0.
