/**:
  ros__parameters:
    seed: 0
    duration: 2.0
    format_version: 2
    arena:
      size: [3.0, 2.0]
      boundary: walls
      map: ''
      obstacles: [-0.05, -1.0, 0.05, -0.4]
    target:
      kind: uniform
      concentration: [1.0]
      sigma: [0.35]
      file: ''
      loop: false
      floor: 0.0
      invert: false
      text: ''
      spin: 0.0
      outline: false
      stroke: auto
      up_axis: auto
    swarm:
      capacity: 64
      spares: 0
      plastic_fraction: 1.0
      diffusion: 0.0
      follower_motion: commanded
      wander_time: 1.0
    interaction:
      kind: none
      repulsion_length: 0.5
      flee_speed: 0.1
      attraction_length: 2.0
      attraction_strength: 2.0
    control:
      law: transport
      rate: 5.0
      gain: 1.0
      speed_scale: 1.0
      leader_ratio: 0.5
      switching_rate: 0.3
      switching: net
      match_target: true
      rest: true
      adapt: false
    radio:
      loss: 0.0
      delay: 0.0
      protocol: gossip
    robot:
      model: holonomic
      max_speed: 0.2
      max_turn_rate: 3.0
      max_acceleration: .inf
      can_reverse: true
      command_frame: body
      max_wheel_speed: .inf
      lidar_range: 3.5
      sensor_range: 0.5
    battery:
      aware: false
      hand_over: true
      cut_off: 0.0
      resume: 0.9
      retire: false
    docks:
      file: ''
      backwards: false
      kind: pad
    topics:
      layout: per_robot
      pose: '{name}/pose'
      command: '{name}/cmd_vel'
      role: '{name}/role'
      pose_type: geometry_msgs/msg/PoseStamped
      command_type: geometry_msgs/msg/TwistStamped
      stamp_commands: true
      frame: ''
      odometry_drift: 1.0
      body_frame: '{name}/base_link'
      battery: ''
      map: ''
      target: ''
      obstacles: ''
      scan: ''
      hazards: ''
      reading: ''
      reading_type: std_msgs/msg/Float64
    tracker:
      up_axis: z
      scale: 1.0
    safety:
      start_armed: false
      pose_timeout: 0.7
      command_timeout: 0.5
      max_jump: 0.05
      settle_time: 1.0
      collision_filter: true
      margin: 0.1
      latency: 0.2
      max_outside: 0.5
      max_lift: 0.2
      require_all: true
      obstacle_radius: 0.3
    metrics:
      bandwidth: 0.2
    simulator:
      pose_noise: 0.0
      heading_noise: 0.0
      latency: 0.0
      dropout: 0.0
      actuator_lag: 0.0
      slip: 0.0
      dead_band: 0.0
      mishap_time: 0.0
      death_time: 1.0
      arrival_times: [10.0]
      departure_times: [20.0]
      publish_clock: false
      speed: 1.0
      engine: kinematic
      idle_drain: 0.0
      leading_drain: 0.0
      driving_drain: 0.0
      gauge: exact
      contact_time: .inf
      walkers: 0
      walker_speed: 1.0
      walker_noise: 0.0
      scan_noise: 0.01
      field: ''
      reading_noise: 0.0
      lidar: lds01
    solver:
      mode: ideal
      start: uniform
    kinds:
      burger:
        names: [tb3_0, tb3_1]
        preset: turtlebot3
        robot:
          max_acceleration: 0.5
          max_speed: 0.2
          max_turn_rate: 2.5
          max_wheel_speed: 0.22
          model: unicycle
          radius: 0.125
          track_width: 0.16
        simulator:
          gauge: percent
          lidar: lds02
        topics:
          command: '{name}/swarm_cmd_vel'
          command_type: geometry_msgs/msg/TwistStamped
          pose: '{name}/pose'
          pose_type: geometry_msgs/msg/PoseStamped
      create:
        names: [tb4_0]
        preset: turtlebot4
        battery:
          cut_off: 0.12
        docks:
          kind: create3
        robot:
          can_reverse: false
          max_acceleration: 0.6
          max_speed: 0.25
          max_turn_rate: 1.5
          max_wheel_speed: 0.306
          model: unicycle
          radius: 0.175
          track_width: 0.233
        simulator:
          contact_time: 7200.0
          gauge: voltage
          lidar: rplidar
        topics:
          command: '{name}/cmd_vel'
          command_type: geometry_msgs/msg/TwistStamped
          hazards: '{name}/hazard_detection'
          pose: '{name}/pose'
          pose_type: geometry_msgs/msg/PoseStamped
    teams:
      pair:
        names: [tb3_*]
        target:
          kind: gaussian
          centers: [0.7, 0.0]
      watch:
        count: 1
        control:
          law: patrol
          leader_ratio: 1000.0
