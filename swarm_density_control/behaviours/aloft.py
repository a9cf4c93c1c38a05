"""What the level above ground robots must be able to say, however its robots got there."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.behaviours.plan import Plan
from swarm_density_control.behaviours.start_stop import StartStop
from swarm_density_control.fleet.airspace import Phase, Setpoints
from swarm_density_control.fleet.state import Obstacles, SwarmState
from swarm_density_control.scenario.schema import Scenario


class Aloft(StartStop):
    """Robots that are in the air without our help, and hover on zeros.

    is_wanted: whether the last order was to start, and not to pause or to stop.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._count = scenario.robot_count
        self.is_wanted = True

    @property
    def setpoints(self) -> Setpoints:
        """Where each robot has been told to be. These are told no place."""
        unknown = np.full((self._count, 3), np.nan)
        return Setpoints(np.full(self._count, Phase.FLYING.value), unknown, unknown[:, 0])

    @property
    def spots(self) -> Floats:
        """The x and y at which robots will land."""
        return np.empty((0, 2))

    def look_down(self, ground_robots: Floats, below: Obstacles, is_covered: Flags) -> None:
        """Take in the positions of the ground robots, all that nobody may land on, and which
        robots must not take off.
        """

    def start(self) -> None:
        self.is_wanted = True

    def stop(self, is_emergency: bool = False) -> None:
        self.is_wanted = False

    def act(self, state: SwarmState, plan: Plan, dt: float) -> None:
        plan.free &= self.is_wanted
