# Nine Burgers and three TurtleBot4s hold a ring, and take turns on four docks.
# A battery works for under three hours and fills in one. See docs/docks.md.
/**:
  ros__parameters:
    duration: 1200.0  # For a whole day: 86400.0. For no end: .inf
    arena:
      size: [6.0, 4.0]
    target:
      kind: image
      file: ring.png
    kinds:
      burger:
        preset: turtlebot3
        names: [tb3_0, tb3_1, tb3_2, tb3_3, tb3_4, tb3_5, tb3_6, tb3_7, tb3_8]
        topics: {pose: "{name}/pose", pose_type: geometry_msgs/msg/PoseStamped}
      create:
        preset: turtlebot4
        names: [tb4_0, tb4_1, tb4_2]
        topics: {pose: "{name}/pose", pose_type: geometry_msgs/msg/PoseStamped}
    docks:
      # Against the left wall, and facing it.
      poses: [-2.8, -1.2, 3.14,  -2.8, -0.4, 3.14,  -2.8, 0.4, 3.14,  -2.8, 1.2, 3.14]
    battery:
      aware: true
    swarm:
      follower_motion: commanded
    control:
      law: transport
      rate: 5.0
      gain: 0.5
      leader_ratio: 1.0
      switching_rate: 0.3
      rest: true
    topics:
      battery: "{name}/battery_state"
    safety:
      latency: 0.2
      margin: 0.08
      command_timeout: 0.5
      pose_timeout: 0.7
    simulator:
      pose_noise: 0.002
      idle_drain: 0.00009
      leading_drain: 0.00002
      driving_drain: 0.0002
      charge_rate: 0.0003
      start_charge: [0.7, 0.3, 0.85, 0.45, 1.0, 0.65, 0.35, 0.9, 0.55, 0.8, 0.6, 0.95]
