"""See how the share of leaders changes the time that the shape takes."""

from swarm_density_control import load_scenario, simulate

for ratio in (0.1, 0.5, 2):
    changes = {"control.leader_ratio": ratio, "control.rate": 10, "duration": 15}
    result = simulate(load_scenario("demo", changes))
    time, error = result.metrics["time"], result.metrics["shape_error"]
    halved = time[error < error[0] / 2]
    outcome = f"halved after {halved[0]:.1f} s" if len(halved) else "did not halve in 15 s"
    print(f"With {result.summary['leaders']:.0f} of 20 robots leading, the error {outcome}.")
