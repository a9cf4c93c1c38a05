/**:
  ros__parameters:
    seed: 0
    duration: 5.0
    arena:
      size: [3.2, 2.0]
      boundary: walls
      cells: [108, 64]
      map: ''
      obstacles: [-0.05, -1.0, 0.05, -0.3]
    target:
      kind: gaussian
      centers: [-0.8, 0.0, 0.8, 0.0]
      concentration: [1.0]
      sigma: [0.35]
      file: ''
      floor: 0.1
      invert: false
      text: ''
      spin: 0.0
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
      rate: 10.0
      gain: 1.0
      bandwidth: 0.2
      leader_ratio: 0.5
      switching_rate: 2.0
      switching: net
      match_target: true
      rest: true
      adapt: true
    robot:
      model: unicycle
      radius: 0.1
      max_speed: 0.2
      max_turn_rate: 3.0
      max_acceleration: 0.5
      can_reverse: true
      command_frame: body
      max_wheel_speed: .inf
    battery:
      aware: true
      reserve: 0.2
    topics:
      layout: per_robot
      pose: '{name}/pose'
      command: '{name}/cmd_vel'
      role: '{name}/role'
      pose_type: geometry_msgs/msg/PoseStamped
      command_type: geometry_msgs/msg/TwistStamped
      frame: ''
      body_frame: '{name}/base_link'
      battery: ''
      map: ''
      target: ''
      obstacles: ''
    tracker:
      up_axis: z
      scale: 1.0
    safety:
      start_armed: false
      pose_timeout: 0.5
      command_timeout: 0.3
      max_jump: 0.05
      settle_time: 1.0
      collision_filter: true
      margin: 0.04
      latency: 0.1
      max_outside: 0.5
      require_all: false
      obstacle_radius: 0.3
    metrics:
      bandwidth: 0.2
    simulator:
      pose_noise: 0.001
      heading_noise: 0.0
      latency: 0.1
      dropout: 0.0
      actuator_lag: 0.0
      slip: 0.0
      dead_band: 0.0
      mishap_time: 0.0
      dead_robots: [robot_5]
      death_time: 3.0
      publish_clock: false
      speed: 1.0
      engine: kinematic
      start_charge: [0.9, 0.22, 0.5, 0.7, 0.3, 1.0]
      idle_drain: 0.0
      leading_drain: 0.02
      driving_drain: 0.0
    solver:
      mode: ideal
      start: uniform
