# The paper's two-dimensional regulation.
/**:
  ros__parameters:
    duration: 100.0
    arena:
      size: [6.283185307179586, 6.283185307179586]
      boundary: periodic
      cells: [64, 64]
    target:
      kind: von_mises
      concentration: 1.0
    swarm:
      count: 1000
      plastic_fraction: 0.8
      initial_leader_fraction: 0.4
      diffusion: 0.05
    interaction:
      kind: morse
      repulsion_length: 0.7853981633974483  # π/4
      attraction_length: 3.141592653589793  # π
      attraction_strength: 3.2
    control:
      rate: 100.0
      gain: 1.0
      bandwidth: 0.2
      leader_ratio: 0.5  # With the next line, K_FL = 1 and K_LF = 2.
      switching_rate: 3.0
      switching: paper
      match_target: false
    robot:
      max_speed: .inf
    topics:
      layout: batched
