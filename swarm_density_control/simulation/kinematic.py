"""Simulated robots. Like hardware, they know only the commands and roles that they are sent."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.control.resolution import control_grid
from swarm_density_control.fields.interaction import plant_interaction
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.fields.track import to_arena, world_of, world_velocity
from swarm_density_control.robots.contacts import ContactCounter
from swarm_density_control.robots.kinematics import limit_length, rotate, wrap_angle
from swarm_density_control.robots.state import PoseSamples
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.placement import start_poses
from swarm_density_control.simulation.sensor import Sensor


def plant_diffusion(scenario: Scenario) -> Floats:
    """The diffusion that each role really has, in `Role` order."""
    plant = scenario.plant
    values = (plant.follower_diffusion, plant.leader_diffusion, plant.non_plastic_diffusion)
    return np.array([scenario.swarm.diffusion if value is None else value for value in values])


class KinematicPlant:
    """Euler–Maruyama for dx = (command + f * ρ) dt + √(2D) dW, one control period at a time.

    With `swarm.follower_motion: commanded` the robots have neither of the last two terms.
    Bodies pass through each other; `contacts` counts when they do.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._world = world_of(scenario)
        self._random = np.random.default_rng([scenario.seed, 1])
        is_batched = scenario.topics.layout == "batched"
        self._sensor = Sensor(scenario.simulator, scenario.control.rate, scenario.seed, is_batched)
        self._grid = control_grid(scenario)
        self._interaction = plant_interaction(self._grid, scenario)
        self._step_sigma = np.sqrt(2 * plant_diffusion(scenario) * scenario.period)
        self._moves_by_itself = scenario.swarm.follower_motion == "onboard" and bool(
            self._interaction or self._step_sigma.any() or scenario.arena.track_center
        )
        doomed = scenario.simulator.dead_robots
        self._doomed = [scenario.robot_names.index(name) for name in doomed or ()]
        self.time = 0.0
        position, self.heading = start_poses(scenario, self._random)
        self.position: Floats = np.asfortranarray(position)
        self._velocity = np.zeros_like(self.position)
        self._turn_rate = np.zeros_like(self.heading)
        self.contacts = ContactCounter(self._world, scenario.robot.radius)

    def sense(self) -> PoseSamples:
        """What a tracking system reports. Call it once per step."""
        return self._sensor.measure(self.position, self.heading, self._alive())

    def advance(self, velocity: Floats, turn_rate: Floats, role: Integers) -> None:
        """Follow the commands for one period."""
        scenario, dt = self._scenario, self._scenario.period
        self._actuate(velocity, turn_rate)
        turn = self._turn_rate * dt
        is_body_frame = scenario.robot.command_frame == "body"
        step = dt * rotate(self._velocity, self.heading + turn / 2 if is_body_frame else None)
        if self._moves_by_itself:
            step += dt * world_velocity(scenario, self.position, self._own_motion(role) / dt)
        if self._doomed:
            stopped = ~self._alive()
            step[stopped], turn[stopped] = 0, 0
        self.position = self.position + step
        # Points bounce off walls. Bodies are the collision filter's to keep inside.
        if self._world.periodic or not scenario.robot.radius:
            self.position = self._world.confine(self.position)
        if turn.any():
            self.heading = wrap_angle(self.heading + turn)
        self.time += dt
        self.contacts.update(self.position)

    def _alive(self) -> Flags:
        alive = np.ones(len(self.position), bool)
        if self.time >= self._scenario.simulator.death_time:
            alive[self._doomed] = False
        return alive

    def _actuate(self, velocity: Floats, turn_rate: Floats) -> None:
        robot, lag = self._scenario.robot, self._scenario.simulator.actuator_lag
        if robot.model == "unicycle":
            velocity = velocity * (1, 0)
        velocity = limit_length(velocity, robot.max_speed)
        turn_rate = np.clip(turn_rate, -robot.max_turn_rate, robot.max_turn_rate)
        if lag:
            memory = np.exp(-self._scenario.period / lag)
            velocity = velocity + memory * (self._velocity - velocity)
            turn_rate = turn_rate + memory * (self._turn_rate - turn_rate)
        self._velocity, self._turn_rate = velocity, turn_rate

    def _own_motion(self, role: Integers) -> Floats:
        """One period's interaction and noise, in arena coordinates."""
        grid, count = self._grid, len(role)
        step = np.zeros((count, self._scenario.dimension))
        if self._step_sigma.any():
            step += self._step_sigma[role, None] * self._random.standard_normal(step.shape)
        if self._interaction:
            # The sum over pairs, weighted 1/N, taken on the grid so that it costs O(N).
            stencil = Stencil(grid, to_arena(self._scenario, self.position))
            density = stencil.deposit()[0] / (count * grid.cell_volume)
            drift = grid.at_centres(self._interaction.velocity(density))
            step += self._scenario.period * stencil.sample(drift).T
        return step
