# Crazyflies through Crazyswarm2's server. Use the names in your crazyflies.yaml, and read
# docs/drones.md first. No physical drone has flown with this.
/**:
  ros__parameters:
    duration: 30.0
    arena:
      size: [4.0, 4.0, 2.4]  # The clear, tracked space. Its bottom is the floor.
      center: [0.0, 0.0, 1.2]
    target:
      kind: gaussian
      centers: [-0.9, -0.6, 1.0, 0.9, 0.6, 1.6]
      sigma: 0.35
    swarm:
      names: [cf1, cf2, cf3, cf4, cf5, cf6]
      follower_motion: commanded
    control:
      law: transport
      gain: 1.0
      leader_ratio: 1.0
    robot:
      model: crazyflie
      # Crazyswarm's tests use these two radii to keep drones out of the downwash.
      radius: 0.125
      vertical_radius: 0.375
      max_speed: 0.5
      max_acceleration: 1.0
      command_frame: world
    battery:
      reserve: 0.25  # A drone lands below this, which is 3.2 V in flight.
    topics:
      layout: crazyswarm2
      command: "{name}/cmd_full_state"
      # Each drone's own estimate. With motion capture, read /poses, which shows a lost marker:
      #   pose: /poses
      #   pose_type: motion_capture_tracking_interfaces/msg/NamedPoseArray
      pose: "{name}/pose"
    safety:
      require_all: true
      latency: 0.15
      margin: 0.1
    metrics:
      bandwidth: 0.3
    simulator:
      idle_drain: 0.0018  # Seven minutes down to the reserve.
