# Bases on ros2_control's diff_drive_controller. Put your controller's name in the topics, and
# your robot's size and limits under robot. Never tried on a real robot.
/**:
  ros__parameters:
    duration: 90.0
    arena:
      size: [5.0, 3.0]  # The clear floor, in the frame of the poses.
      center: [0.0, 0.0]
    target:
      kind: gaussian
      centers: [-1.4, 0.0, 1.4, 0.0]
      sigma: 0.45
      floor: 0.1
    swarm:
      names: [base_0, base_1, base_2, base_3]
      follower_motion: commanded
    control:
      law: transport
      gain: 0.5  # Only law: density uses gain and switching_rate.
      switching_rate: 0.3
      rest: true
    robot:
      model: unicycle
      radius: 0.15
      max_speed: 0.25
      max_turn_rate: 2.0
      max_acceleration: 0.5
      # Your controller's wheel_separation times its multiplier, and its top speed.
      # These two are from Husarion's rosbot_ros, for the ROSbot 2.
      track_width: 0.253
      max_wheel_speed: 1.0
    topics:
      pose: "{name}/diff_drive_controller/odom"
      pose_type: nav_msgs/msg/Odometry
      # x, y and yaw of each robot when its odometry was last reset.
      start_poses: [-0.35, -0.9, 0.0,  0.35, -0.9, 0.0,  -0.35, 0.9, 0.0,  0.35, 0.9, 0.0]
      command: "{name}/diff_drive_controller/cmd_vel"
      command_type: geometry_msgs/msg/TwistStamped
      stamp_commands: false  # With a zero stamp, each base times out by its own clock.
    safety:
      require_all: true
      latency: 0.2
      margin: 0.08
