# Six Crazyflies fly a shape above twelve TurtleBot3 Burgers, and land among them. All poses come
# from motion capture. Read docs/drones.md first. No physical robot has run this.
/**:
  ros__parameters:
    duration: 30.0
    arena:
      size: [5.0, 4.0, 2.4]  # Its bottom is the floor.
      center: [0.0, 0.0, 1.2]
    kinds:
      burger:
        preset: turtlebot3
        names: [tb3_0, tb3_1, tb3_2, tb3_3, tb3_4, tb3_5, tb3_6, tb3_7, tb3_8, tb3_9, tb3_10,
                tb3_11]
      drone:
        preset: crazyflie
        names: [cf1, cf2, cf3, cf4, cf5, cf6]
    teams:
      air:
        names: ["cf*"]
        target:  # A hexagon, with three numbers for each place.
          kind: gaussian
          centers: [0.9, 0.0, 1.5,  0.45, 0.78, 1.5,  -0.45, 0.78, 1.5,
                    -0.9, 0.0, 1.5,  -0.45, -0.78, 1.5,  0.45, -0.78, 1.5]
          sigma: 0.15
      ground:
        names: ["tb3_*"]
        target:  # A ring, with two numbers for each corner.
          kind: text
          text: O
          box: [-1.7, -1.7, 1.7, 1.7]
    topics:
      pose: "{name}/pose"
      pose_type: geometry_msgs/msg/PoseStamped
    metrics:
      bandwidth: 0.3
