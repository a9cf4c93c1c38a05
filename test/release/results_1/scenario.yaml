/**:
  ros__parameters:
    seed: 0
    duration: 2.0
    arena:
      size: [3.2, 2.0]
      boundary: walls
      cells: [64, 40]
    target:
      kind: gaussian
      centers: [-0.8, 0.0, 0.8, 0.0]
      concentration: [1.0]
      sigma: [0.35]
      file: ''
      floor: 0.1
    swarm:
      count: 6
      plastic_fraction: 1.0
      diffusion: 0.0002
      follower_motion: commanded
      wander_time: 1.0
    interaction:
      kind: none
      repulsion_length: 0.5
      attraction_length: 2.0
      attraction_strength: 2.0
    control:
      rate: 20.0
      gain: 1.0
      bandwidth: 0.2
      leader_ratio: 0.5
      switching_rate: 1.0
      switching: net
      match_target: true
    robot:
      model: unicycle
      radius: 0.055
      max_speed: 0.15
      max_turn_rate: 3.6
      max_acceleration: 0.5
      can_reverse: true
      command_frame: body
    topics:
      layout: per_robot
      pose: '{name}/pose'
      command: '{name}/cmd_vel'
      role: '{name}/role'
      pose_type: geometry_msgs/msg/PoseStamped
      command_type: geometry_msgs/msg/TwistStamped
      frame: ''
    safety:
      start_armed: false
      pose_timeout: 0.5
      command_timeout: 0.3
      max_jump: 0.05
      settle_time: 1.0
      collision_filter: true
      margin: 0.04
      latency: 0.1
    metrics:
      bandwidth: 0.2
    simulator:
      pose_noise: 0.0
      heading_noise: 0.0
      latency: 0.0
      dropout: 0.1
      actuator_lag: 0.0
      death_time: 1.0
      publish_clock: false
      speed: 1.0
    solver:
      mode: ideal
      start: uniform
