# Twelve TurtleBot3 Burgers form a ring. Each hears only those within 1.5 m, and misses one message
# in five. Try --set control.law=density, or sweep with --vary radio.range=0.5,1,1.5,3.
/**:
  ros__parameters:
    duration: 30.0
    arena:
      size: [6.0, 4.0]
    target:
      kind: image
      file: ring.png
    swarm:
      count: 12
    radio:
      range: 1.5
      loss: 0.2
    control:
      law: transport
      rate: 5.0
      gain: 1.0
      leader_ratio: 1.0
      switching_rate: 1.0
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
      margin: 0.08
      command_timeout: 0.6
    simulator:
      pose_noise: 0.002
