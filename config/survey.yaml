# Five TurtleBot3 Burgers map the carbon dioxide in a room. See docs/readings.md.
/**:
  ros__parameters:
    duration: 120.0
    arena:
      size: [6.0, 4.0]
    target:
      kind: readings
    swarm:
      count: 5
      follower_motion: commanded
    control:
      law: patrol  # With lloyd or transport, the robots explore and then gather at the source.
      rate: 10.0
    robot:
      model: unicycle
      radius: 0.125
      max_speed: 0.2
      max_turn_rate: 2.5
      max_acceleration: 0.5
      track_width: 0.16
      max_wheel_speed: 0.22
    topics:
      reading: "{name}/co2"
      reading_type: std_msgs/msg/Float32
    safety:
      latency: 0.2
      margin: 0.08
    simulator:
      field: survey_field.csv  # Made up, in ppm.
      reading_noise: 25.0
      pose_noise: 0.002
      latency: 0.1
