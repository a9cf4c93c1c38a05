# Small two-wheeled robots under motion capture, through vrpn_mocap. Name the rigid bodies after
# the robots, and stream with z up. Never tried on a real tracker.
/**:
  ros__parameters:
    duration: 90.0
    arena:
      size: [3.2, 2.0]  # The clear floor, in the frame of the poses.
      center: [0.0, 0.0]
    target:
      kind: gaussian
      centers: [-0.8, 0.0, 0.8, 0.0]
      sigma: 0.35
      floor: 0.1
    swarm:
      names: [robot_0, robot_1, robot_2, robot_3, robot_4, robot_5]
      follower_motion: commanded
    control:
      law: transport
      gain: 0.5  # Only law: density uses gain and switching_rate.
      switching_rate: 0.3
      rest: true
    robot:
      model: unicycle
      radius: 0.055
      max_speed: 0.15
      max_turn_rate: 3.0
      max_acceleration: 0.5
      track_width: 0.105  # This key and the next are from the Robotarium's simulator.
      max_wheel_speed: 0.2
    topics:
      pose: "/vrpn_mocap/{name}/pose"
      pose_type: geometry_msgs/msg/PoseStamped
      frame: world
      command: "{name}/cmd_vel"
      command_type: geometry_msgs/msg/TwistStamped
    safety:
      require_all: true
      latency: 0.15
      margin: 0.04
