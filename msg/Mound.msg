# One connected body of material above the bench.

uint32 id                      # Valid within one plan.
float64 volume                 # [m^3] Above the bench.
float64 hull_volume            # [m^3] Of one convex hull round the whole mound.
float64 uncertainty            # [m^3] The true volume lies within this of `volume` about 95% of the time.
float64 observed               # [share, 0 to 1] Of the footprint that was seen.
geometry_msgs/Point centroid   # [m] Centre of the volume.
geometry_msgs/Point[] outline  # [m] Corners of the toe; z is 0.
