# Twelve robots of two kinds pass a door, and form a word in the next room.
/**:
  ros__parameters:
    duration: 70.0
    arena:
      size: [7.0, 3.4]
      obstacles: [-0.8, -1.7, -0.7, -0.6,  -0.8, 0.6, -0.7, 1.7]
    target:
      kind: text
      text: HI
      box: [-0.1, -1.2, 3.1, 1.2]
    kinds:
      burger:
        preset: turtlebot3
        names: [tb3_0, tb3_1, tb3_2, tb3_3, tb3_4, tb3_5, tb3_6, tb3_7]
      create:
        preset: turtlebot4
        names: [tb4_0, tb4_1, tb4_2, tb4_3]
    swarm:
      follower_motion: commanded
    control:
      law: transport
      gain: 0.5
      switching_rate: 0.3
      leader_ratio: 2.0
      rest: true
    topics:
      odometry_drift: 0.0  # The poses are exact, as in Gazebo. This way is too long for odometry.
      start_poses: [-3.0, -1.2, 0.0,  -3.0, -0.4, 0.0,  -3.0, 0.4, 0.0,  -3.0, 1.2, 0.0,
                    -1.4, -1.2, 0.0,  -1.4, -0.4, 0.0,  -1.4, 0.4, 0.0,  -1.4, 1.2, 0.0,
                    -2.2, -1.2, 0.0,  -2.2, -0.4, 0.0,  -2.2, 0.4, 0.0,  -2.2, 1.2, 0.0]
    safety:
      require_all: true
      latency: 0.2
      margin: 0.08
