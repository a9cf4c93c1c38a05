# Four TurtleBot3 Burgers form a picture among 996 virtual points: see docs/virtual.md.
/**:
  ros__parameters:
    duration: 40.0
    arena:
      size: [4.8, 3.0]
    target:
      kind: image
      file: picture.png
    control:
      law: density
      rest: false
    kinds:
      burger:
        preset: turtlebot3
        names: [tb3_0, tb3_1, tb3_2, tb3_3]
        topics:
          start_poses: [-0.6, -0.6, 0.0,  0.6, -0.6, 0.0,  -0.6, 0.6, 0.0,  0.6, 0.6, 0.0]
      point:
        virtual: true
        count: 996
        robot:
          max_speed: 0.2
