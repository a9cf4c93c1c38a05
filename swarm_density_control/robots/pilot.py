"""From the velocity that the control law wants to a command that a robot can safely follow."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.robots.kinematics import limit_length, rotate
from swarm_density_control.robots.state import SwarmState
from swarm_density_control.scenario.schema import Scenario


class Pilot:
    def __init__(self, scenario: Scenario) -> None:
        self._robot = scenario.robot
        self.blocked = np.zeros(scenario.robot_count, bool)

    def reset(self) -> None:
        """Forget past commands: every robot is taken to be at rest."""

    def drive(self, state: SwarmState, wanted: Floats, dt: float) -> tuple[Floats, Floats]:
        """Each robot's velocity in its command frame, and its turn rate."""
        velocity = limit_length(wanted, self._robot.max_speed)
        if self._robot.command_frame == "body" and state.heading is not None:
            velocity = rotate(velocity, -np.nan_to_num(state.heading))
        return velocity, np.zeros(len(wanted))
