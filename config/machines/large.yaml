# A large dozer, of about 105 t. The values are typical of the class: replace them with your machine's.
/**:
  ros__parameters:
    machine:
      blade_capacity: 27.4  # m³, rated
      blade_width: 5.3  # m
      length: 10.0  # m, from the cutting edge to the tail, ripper included
      width: 4.4  # m, over the tracks
      blade_offset: 4.8  # m, from the base frame's origin forward to the cutting edge
      turn_radius: 8.0  # m, with a loaded blade
      forward_speed: 1.08  # m/s
      reverse_speed: 2.33  # m/s
    edge:
      spacing: 5.2  # m, about one blade
      setback: 3.0  # m; your site's ground control plan decides this
    # Loads this large, left at that setback, make a berm wider and higher than the default.
    terrain:
      berm_width: 7.0  # m
      berm_height: 3.5  # m
    simulation:
      berm_width: 7.0  # m
