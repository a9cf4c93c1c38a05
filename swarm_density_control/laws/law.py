"""What every control law is given, and what it answers."""

from abc import ABC, abstractmethod
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid_choice import scoring_grid
from swarm_density_control.fields.track import to_world
from swarm_density_control.fleet.state import Commands, SwarmState
from swarm_density_control.laws.batteries import Batteries
from swarm_density_control.laws.clock import SteadyClock
from swarm_density_control.laws.roles import initial_roles
from swarm_density_control.laws.transport.shares import even_points
from swarm_density_control.scenario.reserve import reserve_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target


@dataclass(frozen=True)
class Situation:
    """One step, with a row for each robot that the law may steer.

    position, role: as in `SwarmState` and `Commands`.
    robots: their rows in `state`, which also has the held robots and the obstacles.
    scenario: the team's settings, with the live keys as they are now.
    me: by radio, the index in `position` of the robot that this law runs on. Otherwise None.
    """

    position: Floats
    role: Integers
    robots: Integers
    state: SwarmState
    time: float
    dt: float
    scenario: Scenario
    _target: Target = field(repr=False)
    me: int | None = None

    def target_points(self, count: int) -> Floats:
        """Evenly spread points, of equal weight, that stand for the target at this time."""
        grid = scoring_grid(self.scenario)
        points = even_points(grid, self._target.density(grid, self.time), count)
        return to_world(self.scenario, points)

    def copy(self) -> "Situation":
        """One whose arrays may be changed."""
        names = ("position", "role", "robots", "state")
        return replace(self, **{name: deepcopy(getattr(self, name)) for name in names})


class Steering(NamedTuple):
    """The wanted velocities in the world's frame, and the roles from now on."""

    velocity: Floats
    role: Integers
    switch_probability: Floats

    @classmethod
    def decided(cls, velocity: Floats, role: Integers, before: Integers) -> "Steering":
        """For a law that leaves no switch of role to chance."""
        return cls(velocity, role, (role != before).astype(float))


class Law(ABC):
    """Made for one target and one floor. Robots and live keys come with each `Situation`.

    A law lasts while it `serves`. Its successor is made on another thread, which may take long.

    shape: an array that changes when the target does.
    is_formed: whether steering on would no longer improve the shape.
    clock: for its timers, since the time of a `Situation` is the target's, which may wait.
    failure: why the law can steer no more, if so. Every robot then stops.
    robot: the row of the robot that it runs on, if it is one robot's own.
    bytes_sent: what the robots sent in this step, if the law itself uses their radio.
    """

    shape: Floats
    is_formed = False
    failure = ""
    robot: int | None = None
    bytes_sent = 0
    most_robots = np.inf
    min_plastic_fraction = 0.0

    def __init__(self, scenario: Scenario, target: Target) -> None:
        self.target, self._made_from = target, self.ingredients(scenario)

    def ingredients(self, scenario: Scenario) -> tuple[object, ...]:
        """All that `__init__` takes from the scenario and that can change in a run."""
        return (FloorPlan.of(scenario),)

    def serves(self, scenario: Scenario, target: Target) -> bool:
        return target is self.target and self.ingredients(scenario) == self._made_from

    def for_robot(self, robot: int) -> "Law":
        """A law for one robot to run by radio. It is yet to `begin`."""
        law = self._twin()
        law.robot = robot
        return law

    def _twin(self) -> "Law":
        """A copy that shares nothing which steering changes."""
        kept = self.target, *self._made_from
        return deepcopy(self, {id(each): each for each in kept})

    def begin(self, scenario: Scenario, earlier: Any = None) -> None:
        """Start afresh, or take over the memory of the law that this one replaces."""
        reserve = reserve_of(scenario)
        self.batteries: Batteries | None = earlier and earlier.batteries
        if not earlier and (scenario.battery.aware or reserve):
            self.batteries = Batteries(reserve, initial_roles(scenario))
        self.random: np.random.Generator = (
            earlier.random if earlier else np.random.default_rng([scenario.seed, 0])
        )
        self.clock = SteadyClock()
        self.regroup()

    def regroup(self) -> None:
        """Its robots have come or gone, so drop what was planned for them. Its memory stays."""
        self.wake()

    def wake(self) -> None:
        """Something has changed, so judge anew whether the shape is formed."""
        self.is_formed = False

    def observe(self, state: SwarmState, role: Integers, time: float, dt: float) -> Integers:
        """Called at the start of every step, also at rest. Gives the roles that charge allows."""
        self.clock.follow(time, dt)
        if self.batteries and state.charge is not None:
            return self.batteries.observe(state.charge, role, dt)
        return role

    @abstractmethod
    def steer(self, situation: Situation) -> Steering: ...

    def commanded(self, commands: Commands) -> None:  # noqa: B027
        """Called at the end of every step, with what the robots are really sent."""

    @property
    def estimates(self) -> dict[str, Any]:
        return {}

    @property
    def scores(self) -> dict[str, float]:
        """How its job is going, if that is not to form a shape."""
        return {}

    def warnings(self, scenario: Scenario, role: Integers) -> list[str]:
        return self.batteries.warnings(role, self.min_plastic_fraction) if self.batteries else []
