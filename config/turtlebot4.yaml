# TurtleBot4s on Jazzy or later, located by wheel odometry. Never tried on the real robot.
/**:
  ros__parameters:
    duration: 90.0
    arena:
      size: [6.0, 4.0]  # The clear floor, in the frame of the poses.
      center: [0.0, 0.0]
    target:
      kind: gaussian
      centers: [-1.6, 0.0, 1.6, 0.0]
      sigma: 0.6
      floor: 0.1
    swarm:
      names: [tb4_0, tb4_1, tb4_2, tb4_3]
      follower_motion: commanded
    control:
      law: transport
      gain: 0.5  # Only law: density uses gain and switching_rate.
      switching_rate: 0.3
      rest: true
    robot:
      model: unicycle
      radius: 0.175
      max_speed: 0.25
      max_turn_rate: 1.5
      max_acceleration: 0.6
      track_width: 0.233  # This key and the next are from iRobot's create3_sim.
      max_wheel_speed: 0.306  # The base's limit while its safety features are on.
      can_reverse: false  # The base refuses to back up, unless its safety_override allows it.
    topics:
      pose: "{name}/odom"
      pose_type: nav_msgs/msg/Odometry
      # x, y and yaw of each robot when its odometry was last reset.
      start_poses: [-0.4, -1.2, 0.0,  0.4, -1.2, 0.0,  -0.4, 1.2, 0.0,  0.4, 1.2, 0.0]
      command: "{name}/cmd_vel"
      command_type: geometry_msgs/msg/TwistStamped  # On Humble: geometry_msgs/msg/Twist
      hazards: "{name}/hazard_detection"  # Enable it in the robot's create3_republisher.
    safety:
      require_all: true
      latency: 0.2
      margin: 0.1
    battery:
      cut_off: 0.12  # At this charge it powers off within a minute, unless it is docked.
    docks:
      kind: create3
    simulator:
      gauge: voltage  # This key and the next are cautious guesses, and were not measured.
      contact_time: 7200.0
      lidar: rplidar  # It stops while the robot is on its dock.
