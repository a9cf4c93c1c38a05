# Twelve of the Robotarium's robots write HI. Never tried on the real ones. See docs/robotarium.md.
/**:
  ros__parameters:
    duration: 40.0
    arena:
      size: [3.2, 2.0]
    target:
      kind: text
      text: HI
      box: [-1.2, -0.75, 1.2, 0.75]
    swarm:
      count: 12
      follower_motion: commanded
    control:
      law: transport
      rate: 30.0
      gain: 1.0  # Only law: density uses gain and switching_rate.
      switching_rate: 1.0
      leader_ratio: 1.0
    robot:
      model: unicycle
      # The Robotarium judges collisions by a disc of 0.135 m across, 0.025 m ahead of the axle.
      radius: 0.0925
      max_speed: 0.15
      max_turn_rate: 3.6
      max_acceleration: 0.5
      track_width: 0.11
      max_wheel_speed: 0.2
    safety:
      margin: 0.03
