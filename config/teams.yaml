# Eight TurtleBot3 Burgers form a ring, while four TurtleBot4s hold a line beside it.
/**:
  ros__parameters:
    duration: 60.0
    arena:
      size: [6.0, 4.0]
    kinds:
      burger:
        preset: turtlebot3
        names: [tb3_0, tb3_1, tb3_2, tb3_3, tb3_4, tb3_5, tb3_6, tb3_7]
        topics: {pose: "{name}/pose", pose_type: geometry_msgs/msg/PoseStamped}
      create:
        preset: turtlebot4
        names: [tb4_0, tb4_1, tb4_2, tb4_3]
        topics: {pose: "{name}/pose", pose_type: geometry_msgs/msg/PoseStamped}
    teams:
      ring:
        names: ["tb3_*"]
        target: {kind: image, file: ring.png, box: [-2.4, -1.3, 0.2, 1.3]}
      line:
        names: ["tb4_*"]
        target: {kind: uniform, box: [1.75, -1.6, 1.85, 1.6]}
    control:
      law: transport
      leader_ratio: 1000.0  # Every robot leads.
      rate: 10.0
      rest: true
