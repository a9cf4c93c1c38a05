"""A small swarm with docks and fast batteries, and a diary of its run."""

import numpy as np

from swarm_density_control import Controller, SwarmState
from swarm_density_control.fleet.errands import Errand
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.closed_loop import run_loop

# Both face the left wall, and a docked robot is 1 cm from it.
DOCKS = [(-1.39, -0.4, np.pi), (-1.39, 0.4, np.pi)]
WITH_DOCKS = {
    "arena.size": [3, 2], "arena.cells": [24, 16], "target.kind": "gaussian",
    "target.centers": [0.6, 0], "target.sigma": 0.25, "swarm.count": 3,
    "swarm.follower_motion": "commanded", "robot.model": "unicycle", "robot.radius": 0.1,
    "robot.max_speed": 0.3, "control.rate": 5, "control.gain": 0.5, "control.rest": True,
    "safety.command_timeout": 0.5, "docks.poses": np.ravel(DOCKS).tolist(),
    "simulator.start_positions": [0, -0.3, 0.6, 0.3, 0.9, -0.2],
    "simulator.start_charge": [0.17, 1, 1], "simulator.idle_drain": 0.0005,
    "simulator.charge_rate": 0.1, "battery.reserve": 0.15,
}  # fmt: skip


class Diary:
    """`errands` lists the first robot's in their order, without repeats."""

    def __init__(self, values, each_step=lambda step: None):
        self.errands, self.steps = [], []

        def note(step):
            errand = Errand(step.status.errands[0]).name
            self.errands += [errand] * (self.errands[-1:] != [errand])
            self.steps.append((errand, step.plant.position, step.plant.heading, step.commands))
            each_step(step)

        self.result = run_loop(scenario_from({**WITH_DOCKS, **values}), note)
        self.summary, self.notes = self.result.summary, " ".join(self.result.notes)
        self.charge = self.result.batteries["charge"]


STAGING, DT = (-0.69, -0.4, np.pi), 0.2


class Bench:
    """A controller that is shown poses and charges, which its commands do not change."""

    def __init__(self, first_pose, values=None, dt=DT):
        scenario = scenario_from({**WITH_DOCKS, "docks.kind": "create3", **(values or {})})
        self.controller, self._dt = Controller(scenario), dt
        self.controller.docking.site.uses_actions = True
        self.poses = np.array([first_pose, (0.6, 0.3, 0), (0.9, -0.2, 0)], float)
        self.charge = np.array([0.16, 1, 1])

    def run(self, seconds, **more):
        for _ in range(round(seconds / self._dt)):
            state = SwarmState(self.poses[:, :2], self.poses[:, 2], charge=self.charge, **more)
            commands = self.controller.step(state, self._dt)
        return commands

    @property
    def errand(self):
        return Errand(self.controller.docking.errands[0])
