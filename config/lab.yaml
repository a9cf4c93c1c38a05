# Sixteen TurtleBot3 Burgers write a word, turn in a ring and draw a heart. Half of them lead.
/**:
  ros__parameters:
    duration: 66.0
    arena:
      size: [6.0, 4.0]
    target:
      kind: sequence
      file: lab_steps.yml
    swarm:
      count: 16
    control:
      law: transport
      leader_ratio: 1.0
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
    simulator:
      pose_noise: 0.002
      latency: 0.1
