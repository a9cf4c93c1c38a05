"""Two Burgers among virtual robots, whose kind would come first by its name."""

from swarm_density_control.scenario.files import scenario_from

REAL = {
    "arena.size": [3, 2],
    "arena.cells": [30, 20],
    "metrics.bandwidth": 0.25,
    "target.kind": "gaussian",
    "target.centers": [0.7, 0],
    "target.sigma": 0.35,
    "control.law": "density",
    "control.rate": 5,
    "control.rest": False,
    "control.gain": 1,
    "control.switching_rate": 1,
    "kinds.burger.preset": "turtlebot3",
    "kinds.burger.names": ["tb3_0", "tb3_1"],
    "kinds.burger.topics.start_poses": [-1, -0.4, 0, -1, 0.4, 0],
}
VIRTUAL = {"kinds.air.virtual": True, "kinds.air.count": 120}


def mixed(changes=None, virtual=True):
    values = REAL | (VIRTUAL if virtual else {}) | (changes or {})
    return scenario_from({key: value for key, value in values.items() if value is not None})
