# A small dozer, of about 20 t. The values are typical of the class: replace them with your machine's.
/**:
  ros__parameters:
    machine:
      blade_capacity: 3.8  # m³, rated
      blade_width: 3.3  # m
      length: 5.5  # m, from the cutting edge to the tail, ripper included
      width: 2.6  # m, over the tracks
      blade_offset: 2.7  # m, from the base frame's origin forward to the cutting edge
      turn_radius: 4.0  # m, with a loaded blade
      forward_speed: 1.0  # m/s
      reverse_speed: 2.2  # m/s
    edge:
      spacing: 3.2  # m, about one blade
      setback: 2.0  # m; your site's ground control plan decides this
