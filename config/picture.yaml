# Two thousand robots form a picture. Point target.file at your own.
/**:
  ros__parameters:
    duration: 12.0
    arena:
      size: [9.6, 6.0]
    target:
      kind: image
      file: picture.png
    swarm:
      count: 2000
    robot:
      max_speed: 1.0
    topics:
      layout: batched
