# A word becomes a picture, which then moves. show_steps.yml has the shapes and their times.
/**:
  ros__parameters:
    duration: 38.0
    arena:
      size: [9.6, 5.4]
      cells: [192, 108]
    target:
      kind: sequence
      file: show_steps.yml
    swarm:
      count: 1500
    control:
      # Many leaders, in short turns, keep a moving shape sharp.
      leader_ratio: 1.0
      switching_rate: 8.0
    robot:
      max_speed: 2.0
    topics:
      layout: batched
