"""Simulated robots under a Pilot alone, with no control law."""

import numpy as np

from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.kinematic import KinematicPlant

RADIUS, MARGIN, SPEED, TURN_RATE, ACCELERATION, DT = 0.05, 0.03, 0.2, 3.0, 0.5, 0.05
MODELS = {
    "holonomic": {},
    "unicycle": {"robot.model": "unicycle"},
    "forward only": {"robot.model": "unicycle", "robot.can_reverse": False},
}


def bodies(count, model="holonomic", changes=None):
    """A scenario of discs in a walled square 3 m a side."""
    values = {
        "arena.size": [3.0, 3.0],
        "swarm.count": count,
        "swarm.follower_motion": "commanded",
        "robot.radius": RADIUS,
        "robot.max_speed": SPEED,
        "robot.max_turn_rate": TURN_RATE,
        "robot.max_acceleration": ACCELERATION,
        "safety.margin": MARGIN,
    }
    return scenario_from({**values, **MODELS[model], **(changes or {})})


class Fleet:
    def __init__(self, scenario, start=None):
        self.scenario, self.pilot = scenario, Pilot(scenario)
        self.robots = KinematicPlant(scenario)
        if start is not None:
            self.robots.position = np.array(start, float)
        self.turned = np.zeros(scenario.robot_count)

    def run(self, wanted, seconds, stuck=(), **known):
        """Follow `wanted(position)`. The `stuck` robots are seen and commanded, but never move.

        `known` are further fields of the state.
        """
        robots, dt = self.robots, self.scenario.period
        role = np.zeros(self.scenario.robot_count, int)
        for _ in range(round(seconds / dt)):
            state = SwarmState(robots.position, robots.heading, **known)
            velocity, turn_rate = self.pilot.drive(state, wanted(robots.position), dt)
            velocity[list(stuck)] = 0
            robots.advance(velocity, turn_rate, role)
            self.turned += np.abs(turn_rate) * dt
        return robots.position
