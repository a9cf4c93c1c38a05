# Four TurtleBot3 Burgers keep watch over four rooms. See docs/patrol.md.
/**:
  ros__parameters:
    duration: 400.0
    arena:
      size: [7.0, 4.5]
      # Each line is a box: the lower corner, then the upper. The doors are 1 m wide.
      obstacles: [
        0.95, -2.25, 1.05, -1.7,
        0.95, -0.7, 1.05, 0.7,
        0.95, 1.7, 1.05, 2.25,
        -3.5, -0.05, -2.9, 0.05,
        -1.9, -0.05, 0.95, 0.05,
        -1.35, 0.05, -1.25, 2.25,
        2.1, -0.3, 2.5, 0.3]
    target:
      kind: uniform  # Every place matters alike. A picture or a drawing may say otherwise.
    swarm:
      count: 4
      follower_motion: commanded
    control:
      law: patrol
      rate: 10.0
    robot:
      model: unicycle
      radius: 0.125
      max_speed: 0.2
      max_turn_rate: 2.5
      max_acceleration: 0.5
      track_width: 0.16
      max_wheel_speed: 0.22
      sensor_range: 0.5
    safety:
      latency: 0.2
      margin: 0.08
