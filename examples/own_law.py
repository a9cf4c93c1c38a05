"""Compare a law of your own with ours, behind the same limits, collision filter and scores."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from swarm_density_control import Situation, load_scenario, simulate


def nearest_points(situation: Situation) -> np.ndarray:
    """Give each robot one point of the target, and drive it there."""
    points = situation.target_points(len(situation.position))
    _, choice = linear_sum_assignment(cdist(situation.position, points, "sqeuclidean"))
    return situation.scenario.control.options.get("pull", 1) * (points[choice] - situation.position)


nearest_points.scores = {"spread": lambda situation: situation.position.std(axis=0).mean()}


if __name__ == "__main__":
    lab = {"swarm.count": 12, "swarm.diffusion": 0, "duration": 12}
    lab |= {"control.law": "transport", "control.rate": 5}
    for name, law in (("transport", None), ("nearest_points", nearest_points)):
        runs = [simulate(load_scenario("demo", lab | {"seed": seed}), law=law) for seed in range(3)]
        errors = [run.summary["placement_error"] for run in runs]
        print(f"{name}: placement_error {np.mean(errors):.2f} ± {np.std(errors):.2f}")
