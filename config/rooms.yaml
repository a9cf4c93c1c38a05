# Thirty TurtleBot3 Burgers, scattered over four rooms, gather in two groups in the largest.
/**:
  ros__parameters:
    duration: 150.0
    arena:
      size: [9.0, 6.0]
      # Each line is a box: the lower corner, then the upper. The doors are 1 m wide.
      obstacles: [
        0.95, -3.0, 1.05, -2.2,
        0.95, -1.2, 1.05, 1.2,
        0.95, 2.2, 1.05, 3.0,
        -4.5, -0.05, -3.6, 0.05,
        -2.6, -0.05, 0.95, 0.05,
        -1.75, 0.05, -1.65, 3.0,
        -1.2, -1.9, -0.6, -1.1]
    target:
      kind: gaussian
      centers: [2.8, -1.5, 2.8, 1.5]
      sigma: 0.5
    swarm:
      count: 30
      follower_motion: commanded
    control:
      law: transport
      rate: 10.0
      gain: 0.5  # Only law: density uses gain and switching_rate.
      switching_rate: 0.3
      rest: true
    robot:
      model: unicycle
      radius: 0.125
      max_speed: 0.2
      max_turn_rate: 2.5
      max_acceleration: 0.5
      track_width: 0.16
      max_wheel_speed: 0.22
    safety:
      latency: 0.2
      margin: 0.08
    metrics:
      bandwidth: 0.3
