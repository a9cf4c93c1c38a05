# Twelve two-wheeled robots on a circle 2 m across gather on two opposite sides of it.
/**:
  ros__parameters:
    duration: 45.0
    arena:
      size: [6.283]
      boundary: periodic
      track_center: [0.0, 0.0]
    target:
      kind: von_mises
      centers: [-1.571, 1.571]
      concentration: 3.0
    swarm:
      count: 12
      diffusion: 0.0002
      follower_motion: commanded
    control:
      gain: 1.0
      bandwidth: 0.2
      leader_ratio: 0.5
      switching_rate: 1.0
    robot:
      model: unicycle
      radius: 0.055
      max_speed: 0.15
      max_turn_rate: 3.6
      max_acceleration: 0.5
