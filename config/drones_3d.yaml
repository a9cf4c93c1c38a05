# Three hundred point drones gather into three clouds in a hall.
/**:
  ros__parameters:
    duration: 30.0
    arena:
      size: [6.0, 4.0, 3.0]
      center: [0.0, 0.0, 1.5]
    target:
      kind: gaussian
      centers: [-1.8, -0.8, 0.9, 0.0, 0.8, 2.1, 1.8, -0.5, 1.3]
      sigma: 0.45
    swarm:
      count: 300
    robot:
      # To avoid collisions, add radius: 0.125. Both radii are from Crazyswarm's tests.
      vertical_radius: 0.375
      max_speed: 1.0
      command_frame: world
    topics:
      layout: batched
    metrics:
      bandwidth: 0.3
