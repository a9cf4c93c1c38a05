# TurtleBot3 Burgers on Jazzy or later, located by wheel odometry. Never tried on the real robot.
# A Burger keeps driving if commands stop, so run swarm_guard on each: see docs/hardware.md.
/**:
  ros__parameters:
    duration: 90.0
    arena:
      size: [4.0, 3.0]  # The clear floor, in the frame of the poses.
      center: [0.0, 0.0]
    target:
      kind: gaussian
      centers: [-1.1, 0.0, 1.1, 0.0]
      sigma: 0.4
      floor: 0.1
    swarm:
      names: [tb3_0, tb3_1, tb3_2, tb3_3]
      follower_motion: commanded
    control:
      law: transport
      gain: 0.5  # Only law: density uses gain and switching_rate.
      switching_rate: 0.3
      rest: true
    robot:
      model: unicycle
      radius: 0.125  # From the axle to the rear corner.
      max_speed: 0.2
      max_turn_rate: 2.5
      max_acceleration: 0.5
      track_width: 0.16  # This key and the next are ROBOTIS's figures for the Burger.
      max_wheel_speed: 0.22
    topics:
      pose: "{name}/odom"
      pose_type: nav_msgs/msg/Odometry
      # x, y and yaw of each robot when its odometry was last reset.
      start_poses: [-0.3, -0.9, 0.0,  0.3, -0.9, 0.0,  -0.3, 0.9, 0.0,  0.3, 0.9, 0.0]
      command: "{name}/swarm_cmd_vel"  # The guard passes these on to {name}/cmd_vel.
      command_type: geometry_msgs/msg/TwistStamped  # On Humble: geometry_msgs/msg/Twist
    safety:
      require_all: true
      latency: 0.2
      margin: 0.08
    simulator:
      gauge: percent  # The reported charge follows the voltage, and runs from 0 to 100.
      lidar: lds02  # It sends NaN for a beam that hits nothing, as the LDS-03 does.
