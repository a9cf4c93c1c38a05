"""The built-in plant: points and discs that move exactly as their motors do."""

import math

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.interaction import plant_interaction
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.fields.track import to_arena, world_of, world_velocity
from swarm_density_control.fleet.bodies import Fleet, pick
from swarm_density_control.fleet.contacts import ContactCounter
from swarm_density_control.fleet.kinematics import finite_rows, lengths, rotate, wrap_angle
from swarm_density_control.fleet.state import rows_for
from swarm_density_control.laws.resolution import control_grid
from swarm_density_control.scenario.herding import has_herd
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.base import Plant
from swarm_density_control.simulation.herd import OnboardHerd

# The longest move of a point between two looks at a floor plan, as a share of the arena.
_POINT_STRIDE = 0.01


def plant_diffusion(scenario: Scenario) -> Floats:
    """The diffusion that each role really has, in `Role` order."""
    plant = scenario.plant
    values = (plant.follower_diffusion, plant.leader_diffusion, plant.non_plastic_diffusion)
    return np.array([scenario.swarm.diffusion if value is None else value for value in values])


class KinematicPlant(Plant):
    """Euler–Maruyama for dx = (command + drift + f * ρ) dt + √(2D) dW, one period at a time.

    With `swarm.follower_motion: commanded` the robots have neither of the last two terms.
    A floor plan stops robots. Bodies pass through each other and through the arena's own walls,
    and `contacts` counts when they do.
    """

    contacts: ContactCounter

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._world = world_of(scenario)
        self._grid = control_grid(scenario)
        self._interaction = plant_interaction(self._grid, scenario)
        self._step_sigma = np.sqrt(2 * plant_diffusion(scenario) * scenario.period)
        self._moves_by_itself = scenario.swarm.follower_motion == "onboard" and bool(
            self._interaction or self._step_sigma.any() or scenario.arena.track_center
        )
        flees = scenario.swarm.follower_motion == "onboard" and has_herd(scenario)
        self._herd = OnboardHerd(scenario) if flees else None
        fleet = Fleet(scenario)
        self._radius = fleet.radius
        self._in_body_frame = fleet.each(lambda kind: kind.robot.command_frame == "body")
        self.contacts = ContactCounter(self._world, fleet.radius)
        self.set_floor_plan(FloorPlan.of(scenario))

    def set_floor_plan(self, plan: FloorPlan | None) -> None:
        self._plan = self.contacts.floor_plan = plan

    def _move(self, velocity: Floats, turn_rate: Floats, role: Integers, stopped: Flags) -> None:
        scenario, dt = self._scenario, self._scenario.period
        turn = turn_rate * dt
        step = dt * rotate(velocity, (self.heading + turn / 2) * self._in_body_frame)
        if self._moves_by_itself:
            step += dt * world_velocity(scenario, self.position, self._own_motion(role) / dt)
        if self._herd:
            step += dt * self._herd.velocity(self.position, self._plan)
        if scenario.plant.drift:
            step += dt * self._current()
        step[stopped] = 0
        end = self.position + step
        # Points bounce off walls. Bodies are the collision filter's to keep inside.
        if self._world.periodic or not scenario.bulkiest.radius:
            end = self._world.confine(end)
        self.contacts.update(end)
        if self._plan:
            end = _slide(self._plan, self.position, end, self._radius)
        self.position = end
        if turn.any():
            self.heading = wrap_angle(self.heading + turn)

    def _own_motion(self, role: Integers) -> Floats:
        """One period's interaction and noise, in arena coordinates."""
        grid, count = self._grid, len(role)
        step = np.zeros((count, self._scenario.dimension))
        if self._step_sigma.any():
            step += self._step_sigma[role, None] * self._random.standard_normal(step.shape)
        if self._interaction:
            # The sum over pairs, weighted 1/N, taken on the grid so that it costs O(N).
            here = rows_for(np.flatnonzero(finite_rows(self.position)), count)
            stencil = Stencil(grid, to_arena(self._scenario, self.position[here]))
            density = stencil.deposit()[0] / (max(len(stencil), 1) * grid.cell_volume)
            drift = grid.at_centres(self._interaction.velocity(density))
            step[here] += self._scenario.period * stencil.sample(drift).T
        return step


def _slide(plan: FloorPlan, start: Floats, end: Floats, radius: float | Floats) -> Floats:
    """How far robots get towards `end`, when obstacles stop them along each axis in turn."""
    # A stride is safe if the clear circles around its ends meet. Points keep off by enough for it.
    stride = np.min(radius) or min(plan.resolution.min() / 2, _POINT_STRIDE * plan.arena.size.min())
    radius = np.maximum(radius, stride / 2)
    clearance = plan.clearance(start)
    near = np.flatnonzero(clearance - radius <= lengths(end - start))
    if not len(near):
        return end
    position, clearance, way = start[near], clearance[near], end[near] - start[near]
    strides = math.ceil(np.abs(way).max() / stride)
    for axis in list(np.eye(way.shape[1])) * strides:
        move = axis * way / strides
        tried = position + move
        after = plan.clearance(tried)
        # A new map may put an obstacle on a robot, which is then free to leave it.
        is_free = (after > pick(radius, near)) | (after >= clearance)
        is_free &= (clearance + after > lengths(move)) | (clearance == 0)
        position[is_free], clearance[is_free] = tried[is_free], after[is_free]
    reached = end.copy(order="F")
    reached[near] = position
    return reached
