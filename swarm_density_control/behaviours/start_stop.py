"""A platform's way of starting and stopping."""

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.behaviours.plan import Behaviour, Plan
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.scenario.schema import Scenario


class StartStop(Behaviour):
    """The plain way, which needs no work: robots start at once, and stop on zeros.

    A vehicle that must do more, such as take off and land, has a subclass. It acts before every
    other behaviour, and claims the robots that are not ready for a shape.

    is_open_loop: the poses are recorded ones, which cannot follow our commands.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.is_open_loop = False

    @property
    def needs_steering(self) -> bool:
        """Whether zeros would not stop every robot, so that steps must go on even when unarmed."""
        return False

    def approach_to(self, homes: Floats) -> Floats:
        """The places to steer for, from which robots finish the way home by themselves."""
        return homes

    def start(self) -> None:
        """The swarm may drive. Each step calls this, `pause` or `stop`."""

    def pause(self) -> None:
        """The swarm is armed, but waits, as for the first pose of a robot."""

    def stop(self, is_emergency: bool = False) -> None:
        """The swarm is unarmed, or has had an emergency stop."""

    def recover(self, silence: float) -> str:
        """This step is so many seconds late. If that ends the run, gives a warning that says so."""
        return ""

    def hear(self, robots: list[int], statuses: Integers) -> None:
        """Take in what these robots have said of their readiness, oldest first."""

    def see_commanded(self, robots: Integers) -> None:
        """In an open loop, the recorded controller has sent these robots a command."""

    def act(self, state: SwarmState, plan: Plan, dt: float) -> None:
        """It claims no robot."""
