# Four TurtleBot3 Burgers drive eight others onto a ring. See docs/herding.md.
/**:
  ros__parameters:
    duration: 180.0
    arena:
      size: [6.0, 5.0]
    target:
      kind: image
      file: ring.png
      box: [-1.3, -1.3, 1.3, 1.3]
    swarm:
      count: 12
      plastic_fraction: 0.33  # The first four are the herders.
      follower_motion: commanded  # The controller sends the herd its fleeing velocity.
    interaction:
      kind: flee
      repulsion_length: 0.6
      flee_speed: 0.12
    control:
      law: herd
      rate: 10.0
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
