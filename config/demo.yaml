# Twenty small two-wheeled robots split into two groups on a table-sized arena.
/**:
  ros__parameters:
    duration: 45.0
    arena:
      size: [3.2, 2.0]
      boundary: walls
    target:
      kind: gaussian
      centers: [-0.8, 0.0, 0.8, 0.0]
      sigma: 0.35
      floor: 0.1
    swarm:
      count: 20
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
