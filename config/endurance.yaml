# Ninety point robots hold two groups until their batteries are flat. Leading costs twenty times
# as much as following. Try --set battery.aware=false, and see docs/energy.md.
/**:
  ros__parameters:
    duration: 160.0
    arena:
      size: [3.2, 2.0]
    target:
      kind: gaussian
      centers: [-0.8, 0.0, 0.8, 0.0]
      sigma: 0.35
      floor: 0.1
    swarm:
      count: 90
    battery:
      aware: true
    topics:
      layout: batched
    simulator:
      idle_drain: 0.0005
      leading_drain: 0.01
      # Evenly spread from 0.2 to 1.
      start_charge: [
        0.20, 0.53, 0.87, 0.39, 0.72, 0.24, 0.58, 0.91, 0.43, 0.77, 0.29, 0.62, 0.96, 0.48, 0.81,
        0.33, 0.67, 1.00, 0.52, 0.86, 0.38, 0.71, 0.24, 0.57, 0.90, 0.42, 0.76, 0.28, 0.61, 0.95,
        0.47, 0.80, 0.33, 0.66, 0.99, 0.51, 0.85, 0.37, 0.70, 0.23, 0.56, 0.89, 0.42, 0.75, 0.27,
        0.60, 0.94, 0.46, 0.79, 0.32, 0.65, 0.98, 0.51, 0.84, 0.36, 0.69, 0.22, 0.55, 0.88, 0.41,
        0.74, 0.26, 0.60, 0.93, 0.45, 0.78, 0.31, 0.64, 0.97, 0.50, 0.83, 0.35, 0.69, 0.21, 0.54,
        0.87, 0.40, 0.73, 0.25, 0.59, 0.92, 0.44, 0.78, 0.30, 0.63, 0.96, 0.49, 0.82, 0.34, 0.68]
