# The paper's bimodal regulation, as printed. Its plastic fraction is below the least feasible
# one, 0.782; try --set swarm.plastic_fraction=0.85.
/**:
  ros__parameters:
    duration: 15.0
    arena:
      size: [6.283185307179586]
      boundary: periodic
      cells: [600]
    target:
      kind: von_mises
      centers: [-1.5707963267948966, 1.5707963267948966]
      concentration: 3.0
    swarm:
      count: 1000
      plastic_fraction: 0.6
      initial_leader_fraction: 0.3
      diffusion: 0.05
    interaction:
      kind: morse
      repulsion_length: 1.5707963267948966  # π/2
      attraction_length: 3.141592653589793  # π
      attraction_strength: 2.0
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
