"""What the behaviours decide in one step, each in its turn."""

from abc import ABC, abstractmethod

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.behaviours.home import Summons
from swarm_density_control.behaviours.world import World
from swarm_density_control.fleet.errands import DockGoal
from swarm_density_control.fleet.state import Commands, ControlStatus, SwarmState
from swarm_density_control.safety.lanes import Lane


class Plan:
    """A behaviour claims robots by clearing them in `free`, and gives their `velocity`.

    free: the robots that may move, and that no behaviour has claimed yet.
    velocity: what is wanted, in the world's frame, before the pilot makes it safe.
    role: replace this array to change it, because earlier commands still hold it.
    speed_scale: the share of its speed limit that each robot may use, or one for all.
    parked: robots that not even the collision filter may move, such as those on a dock.
    has_failed: whether a user's law has failed, so that every robot must stop.
    is_paused: whether a moving target waits. may_halt: whether zeros are a safe stop.
    """

    def __init__(
        self, state: SwarmState, role: Integers, world: World, time: float, has_failed: bool
    ) -> None:
        self.free: Flags = (
            np.ones(len(role), bool) if state.drivable is None else state.drivable.copy()
        )
        self.velocity: Floats = np.zeros(state.position.shape)
        self.switch_probability: Floats = np.zeros(len(role))
        self.role, self.world, self.time, self.has_failed = role, world, time, has_failed
        self.is_resting, self.is_paused, self.may_halt = False, False, True
        self.speed_scale: float | Floats = 1.0
        self.parked: list[int] = []
        self.lanes: list[Lane] = []
        self.dock_goals: dict[int, DockGoal] = {}


class Behaviour(ABC):
    """In each step all are asked for `seen`, then to `act`, and after the pilot for `guided`."""

    def summon(self, summons: Summons | None) -> None:  # noqa: B027
        """Called first in each step, with None if nobody is to go home or to charge."""

    def seen(self, state: SwarmState, dt: float) -> SwarmState:
        """The state to steer by."""
        return state

    @abstractmethod
    def act(self, state: SwarmState, plan: Plan, dt: float) -> None: ...

    def guided(self, commands: Commands, dt: float) -> Commands:
        """The safe commands, with whatever else the robots must be sent."""
        return commands

    def reported(self, status: ControlStatus) -> ControlStatus:
        """The status, with what this behaviour adds to a run's results."""
        return status

    def interrupt(self) -> None:  # noqa: B027
        """Some time has passed with no steps."""

    def release(self) -> list[int]:
        """The operator has called `swarm/release`. Gives the robots that this frees."""
        return []

    def warnings(self) -> list[str]:
        return []
