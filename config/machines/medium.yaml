# A medium dozer, of about 40 t. The values are typical of the class: replace them with your machine's.
/**:
  ros__parameters:
    machine:
      blade_capacity: 9.4  # m³, rated
      blade_width: 4.1  # m
      length: 6.5  # m, from the cutting edge to the tail, ripper included
      width: 3.1  # m, over the tracks
      blade_offset: 3.2  # m, from the base frame's origin forward to the cutting edge
      turn_radius: 5.0  # m, with a loaded blade
      forward_speed: 1.08  # m/s
      reverse_speed: 2.33  # m/s
    edge:
      spacing: 4.0  # m, about one blade
      setback: 2.0  # m; your site's ground control plan decides this
