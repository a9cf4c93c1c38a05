"""One control step: poses in, commands and roles out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.control.leading import leader_velocity
from swarm_density_control.control.prepared import Prepared
from swarm_density_control.control.switching import initial_roles, switch_roles
from swarm_density_control.errors import InputError
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.fields.track import to_arena, world_velocity
from swarm_density_control.robots.pilot import Pilot
from swarm_density_control.robots.state import Commands, Role, SwarmState
from swarm_density_control.robots.wander import Wander
from swarm_density_control.scenario.keys import SETTINGS, check_value, with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target


class Controller:
    """The controller behind the ROS node, `simulate` and `analyze`.

    It reads no clock, and its randomness comes from the scenario's seed.
    """

    def __init__(self, scenario: Scenario) -> None:
        _keep_freed_memory()
        self._prepared = Prepared(scenario)
        self.pilot = Pilot(self.scenario)
        self.reset()

    @property
    def scenario(self) -> Scenario:
        return self._prepared.scenario

    @property
    def target(self) -> Target:
        return self._prepared.target

    def reset(self) -> None:
        """Return to the initial roles, seed and time, with every robot at rest."""
        scenario = self.scenario
        self.time = 0.0
        self.is_resting = False
        self.warnings: list[str] = []
        self.estimates: dict[str, Any] = {}
        self.role = initial_roles(scenario)
        self._random = np.random.default_rng([scenario.seed, 0])
        self._wander = Wander(
            scenario.swarm, scenario.robot_count, scenario.dimension, self._random
        )
        self.pilot.reset()

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change the target, gain or leader ratio by dotted key. A bad value changes nothing."""
        self.adopt(self.prepare(self.changed(changes), reread="target.file" in changes))

    def changed(self, changes: Mapping[str, Any]) -> Scenario:
        """The scenario with these changes, which must be to live keys."""
        for key, value in changes.items():
            check_value(key, value)
            if not SETTINGS[key].live:
                raise InputError(f"{key} cannot change while running. Restart with the new value.")
        return with_values(self.scenario, changes)

    def prepare(self, scenario: Scenario, reread: bool = False) -> Prepared:
        """The slow half of a change. It alters nothing, so another thread may run it.

        An unchanged target is kept, unless `reread` asks for its file to be read again.
        """
        current = self._prepared
        is_kept = scenario.target == current.scenario.target and not reread
        return Prepared(scenario, current.target if is_kept else None)

    def adopt(self, prepared: Prepared) -> None:
        """The quick half of a change."""
        before, self._prepared = self._prepared, prepared
        if prepared.floor_plan is not before.floor_plan:
            self.pilot.set_floor_plan(prepared.floor_plan)

    def step(self, state: SwarmState, dt: float) -> Commands:
        """The commands and roles to hold for the next `dt` seconds."""
        expected = (self.scenario.robot_count, self.scenario.pose_dimension)
        if state.position.shape != expected:
            raise InputError(f"The positions have shape {state.position.shape}, not {expected}.")
        if state.drivable is not None and np.shape(state.drivable) != expected[:1]:
            raise InputError(f"drivable has shape {np.shape(state.drivable)}, not {expected[:1]}.")
        if not 0 < dt < np.inf:
            raise InputError(f"dt is {dt}, but it must be a number of seconds above 0.")
        state = self._hold_unknown(state)
        self._prepared.seek(self.time)
        if state.drivable is None:
            wanted, self.role, probability = self._steer(state.position, slice(None), dt)
        else:
            robots = np.flatnonzero(state.drivable)
            wanted, probability = np.zeros(expected), np.zeros(expected[0])
            self.role = self.role.copy()
            if len(robots):
                steered = self._steer(state.position[robots], robots, dt)
                wanted[robots], self.role[robots], probability[robots] = steered
        velocity, turn_rate = self.pilot.drive(state, wanted, dt)
        self.time += dt
        return Commands(velocity, turn_rate, self.role, probability)

    def _hold_unknown(self, state: SwarmState) -> SwarmState:
        """The state with no robot drivable that lacks a position, or a heading that it needs."""
        drivable = np.ones(len(self.role), bool)
        if state.drivable is not None:
            drivable = np.asarray(state.drivable, bool)
        if not np.isfinite(state.position).all():
            drivable = drivable & np.isfinite(state.position).all(axis=1)
        if state.heading is not None and self.scenario.needs_heading:
            drivable = drivable & np.isfinite(state.heading)
        return replace(state, drivable=None if drivable.all() else drivable)

    def _steer(
        self, position: Floats, robots: Integers | slice, dt: float
    ) -> tuple[Floats, Integers, Floats]:
        """The wanted world velocity, new role and switch probability of the given robots."""
        scenario, grid, role = self.scenario, self._prepared.grid, self.role[robots]
        stencil = Stencil(grid, to_arena(scenario, position))
        densities = self._prepared.estimate(stencil.deposit(role, len(Role)), len(role))
        fields = self._prepared.law.fields(densities)

        exponents = -dt * self._prepared.law.switching_rates(densities, fields)
        probability = stencil.sample_layer([*exponents, np.zeros(grid.shape)], role)
        np.negative(np.expm1(probability, out=probability), out=probability)
        new_role = switch_roles(role, probability, scenario.control, dt, self._random)

        leaders = np.flatnonzero(new_role == Role.LEADER.value)
        steering = leader_velocity(self._prepared, stencil, leaders, fields.flux, densities)
        # One contiguous row per axis: NumPy is slow over rows of two or three numbers.
        velocity = np.zeros((scenario.dimension, len(role)))
        for component, values in zip(velocity, steering, strict=True):
            component[leaders] = values

        if scenario.swarm.follower_motion == "commanded":
            velocity += self._wander.advance(dt)[robots].T
            if fields.drift is not None:
                velocity += stencil.sample(grid.at_centres(fields.drift))
        return world_velocity(scenario, position, velocity.T), new_role, probability


def _keep_freed_memory() -> None:
    """Spare each step the page faults of its temporaries, which can take a third of its time.

    glibc gives freed memory back to the system until it has seen one large block freed.
    This block is never touched, so it costs nothing.
    """
    np.empty(30_000_000, np.uint8)
