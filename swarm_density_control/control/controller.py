"""One control step: poses in, commands and roles out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from swarm_density_control import compiled
from swarm_density_control.allocator import keep_freed_memory
from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.behaviours.rest import Rest
from swarm_density_control.control.prepared import Prepared
from swarm_density_control.control.state_check import checked_state
from swarm_density_control.errors import InputError
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.fields.track import to_arena, world_velocity
from swarm_density_control.fleet.state import Commands, Role, SwarmState
from swarm_density_control.fleet.wander import Wander
from swarm_density_control.laws.batteries import Batteries
from swarm_density_control.laws.density.adaptation import DynamicsEstimator
from swarm_density_control.laws.density.compensation import corrected_fields, upstream_velocity
from swarm_density_control.laws.density.leading import leader_velocity
from swarm_density_control.laws.density.switching import initial_roles, switch_roles
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.keys import SETTINGS, check_value, with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target


class Controller:
    """The controller behind the ROS node, `simulate` and `analyze`.

    It reads no clock, and its randomness comes from the scenario's seed.
    """

    def __init__(self, scenario: Scenario) -> None:
        keep_freed_memory(scenario.robot_count)
        self._prepared = Prepared(scenario)
        compiled.load(scenario.robot_count, scenario.pose_dimension, scenario.robot.radius > 0)
        self.pilot = Pilot(self.scenario)
        self.reset()

    @property
    def scenario(self) -> Scenario:
        return self._prepared.scenario

    @property
    def target(self) -> Target:
        return self._prepared.target

    @property
    def is_resting(self) -> bool:
        return self._rest is not None and self._rest.is_resting

    @property
    def estimates(self) -> dict[str, Any]:
        """What `control.adapt` has learnt, by scenario key."""
        return self._dynamics.estimates if self._dynamics else {}

    @property
    def warnings(self) -> list[str]:
        """What is wrong just now, in sentences."""
        prepared, warnings = self._prepared, []
        if self._batteries:
            warnings += self._batteries.warnings(self.role, prepared.min_plastic_fraction)
        if self._densities is not None and prepared.floor_plan:
            warnings += prepared.law.warnings(self._densities.sum(axis=0))
        return warnings

    def reset(self) -> None:
        """Return to the initial roles, seed and time, with every robot at rest."""
        scenario = self.scenario
        self.time = 0.0
        self.role = initial_roles(scenario)
        self._densities: Floats | None = None
        self._random = np.random.default_rng([scenario.seed, 0])
        self._wander = Wander(
            scenario.swarm, scenario.robot_count, scenario.dimension, self._random
        )
        battery, control = scenario.battery, scenario.control
        uses_charge = battery.aware or battery.reserve
        self._batteries = Batteries(battery, self.role) if uses_charge else None
        self._rest = Rest(scenario) if control.rest else None
        self._dynamics = DynamicsEstimator(scenario) if control.adapt else None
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
        if self._rest and prepared.scenario != before.scenario:
            self._rest = Rest(prepared.scenario)

    def step(self, state: SwarmState, dt: float) -> Commands:
        """The commands and roles to hold for the next `dt` seconds."""
        if not 0 < dt < np.inf:
            raise InputError(f"dt is {dt}, but it must be a number of seconds above 0.")
        state = checked_state(state, self.scenario)
        self._prepared.seek(self.time)
        if self._batteries and state.charge is not None:
            self.role = self._batteries.observe(state.charge, self.role, dt)
        if self._dynamics:
            self._dynamics.observe(state, dt)
        if self._rest:
            self._rest.watch(state, self.role, self._prepared.law, dt)

        if self.is_resting:
            self.pilot.reset()
            commands = Commands.stop(self.role, self.scenario.pose_dimension)
        else:
            wanted, probability = self._plan(state, dt)
            commands = Commands(*self.pilot.drive(state, wanted, dt), self.role, probability)
        if self._dynamics:
            self._dynamics.commanded(commands.velocity, commands.turn_rate, commands.role)
        self.time += dt
        return commands

    def _plan(self, state: SwarmState, dt: float) -> tuple[Floats, Floats]:
        """Switch roles. Gives each robot's wanted world velocity and its switch probability."""
        is_braking = self._rest is not None and self._rest.is_formed
        if state.drivable is None and not is_braking:
            wanted, self.role, probability = self._steer(state.position, slice(None), dt)
            return wanted, probability
        wanted, probability = np.zeros(state.position.shape), np.zeros(len(self.role))
        if state.drivable is not None and state.drivable.any() and not is_braking:
            robots, self.role = np.flatnonzero(state.drivable), self.role.copy()
            steered = self._steer(state.position[robots], robots, dt)
            wanted[robots], self.role[robots], probability[robots] = steered
        return wanted, probability

    def _steer(
        self, position: Floats, robots: Integers | slice, dt: float
    ) -> tuple[Floats, Integers, Floats]:
        """The wanted world velocity, new role and switch probability of the given robots."""
        scenario, prepared, role = self.scenario, self._prepared, self.role[robots]
        grid, law, dynamics = prepared.grid, prepared.law, self._dynamics
        stencil = Stencil(grid, to_arena(scenario, position))
        self._densities = densities = prepared.estimate(stencil.deposit(role, len(Role)), len(role))
        fields = law.fields(densities)
        if dynamics:
            extra = dynamics.extra_diffusion
            fields = corrected_fields(fields, grid, densities, extra, dynamics.drift)
        if self._rest:
            self._rest.judge(law, stencil, densities.sum(axis=0), fields.flux, dt)

        kernels = compiled.for_points(len(role), scenario.dimension)
        exponents = -dt * law.switching_rates(densities, fields)
        probability = stencil.sample_layer([*exponents, np.zeros(grid.shape)], role)
        if kernels:
            kernels.to_chances(probability)
        else:
            np.negative(np.expm1(probability, out=probability), out=probability)
        if self._batteries and scenario.battery.aware:
            self._batteries.prefer_fullest(probability, role, robots)
        new_role = switch_roles(role, probability, scenario.control, dt, self._random, kernels)

        leaders = np.flatnonzero(new_role == Role.LEADER.value)
        steering = leader_velocity(prepared, stencil, leaders, fields.flux, densities)
        if dynamics and len(leaders):
            steering += upstream_velocity(stencil, leaders, densities, dynamics.drift)
        velocity = (kernels.scatter if kernels else _scatter)(steering, leaders, len(role))

        if scenario.swarm.follower_motion == "commanded":
            velocity += self._wander.advance(dt)[robots].T
            if fields.drift is not None:
                velocity += stencil.sample(grid.at_centres(fields.drift))
        return world_velocity(scenario, position, velocity.T), new_role, probability


def _scatter(vectors: Floats, robots: Integers, count: int) -> Floats:
    # One contiguous row per axis: NumPy is slow over rows of two or three numbers.
    spread = np.zeros((len(vectors), count))
    for component, values in zip(spread, vectors, strict=True):
        component[robots] = values
    return spread
