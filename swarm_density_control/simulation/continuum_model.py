"""The three-population PDE, discretised in space by finite volumes.

    ∂ρF/∂t = D_F ∇²ρF − ∇·(ρF v) − q
    ∂ρL/∂t = D_L ∇²ρL − ∇·(ρL v) + q − ∇·(ρL u)
    ∂η/∂t  = D_η ∇²η  − ∇·(η v)

The diffusions and v are the plant's. u and q come from the robots' own `ControlLaw`.
"""

import math
from dataclasses import dataclass

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.grid import Faces
from swarm_density_control.fields.interaction import believed_interaction, plant_interaction
from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.density.equations import ControlFields, ControlLaw
from swarm_density_control.laws.resolution import control_grid, resolve
from swarm_density_control.scenario.herding import has_herd
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.kinematic import plant_diffusion
from swarm_density_control.targets.target import Target

FOLLOWER, LEADER = Role.FOLLOWER.value, Role.LEADER.value
# Robots with no speed limit of their own cross the arena in this many seconds.
_CROSSING_TIME = 1.0
_TINY = 1e-150


@dataclass(frozen=True)
class Change:
    """How the densities are changing.

    transport: the rate of change of each density, without the reaction.
    reaction: q.
    steering: ρL u.
    stiffness: an Euler step of up to 1/stiffness is stable and overdraws no cell.
    """

    transport: Floats
    reaction: Floats
    steering: Faces
    stiffness: float


class IdealModel:
    """The equations as written: ρL u is the law's flux, whatever the sign of ρL."""

    max_speed = math.inf

    def __init__(self, scenario: Scenario) -> None:
        if scenario.teams:
            raise InputError(
                "solve models one swarm with one target, and this scenario has teams. "
                "Use simulate, or solve a scenario that has one team's target at its top level."
            )
        target = Target.of(scenario)
        if target.moves:
            raise InputError(
                "solve compares the densities with their steady state, and a target with a path, "
                "a spin or a sequence has none. Use a target that stands still, or use simulate."
            )
        if any(scenario.plant.drift or ()):
            raise InputError(
                "plant.drift is not in the continuum model. Unset it, or use simulate."
            )
        self.scenario = scenario = resolve(scenario, target)
        self.grid = grid = control_grid(scenario)
        self.target = target.density(grid)
        self.law = ControlLaw(
            grid,
            self._goal(),
            scenario.control,
            scenario.swarm.diffusion,
            believed_interaction(grid, scenario),
        )
        self._interaction = plant_interaction(grid, scenario)
        plant = scenario.plant
        kernel = (plant.repulsion_length, plant.attraction_length, plant.attraction_strength)
        self._is_kernel_known = kernel == (None, None, None)
        self._diffusion = plant_diffusion(scenario).reshape(-1, *[1] * scenario.dimension)
        strongest = max(self._diffusion.max(), scenario.swarm.diffusion)
        self._fixed_stiffness = float(
            (2 * strongest / grid.spacing**2).sum()
            + max(scenario.control.gain, scenario.control.switching_rate)
        )
        self._squeeze = self._squeeze_per_density()

    def change(self, densities: Floats) -> Change:
        fields = self.law.fields(densities)
        drift = self._drift(densities, fields)
        transport = self._transport(densities, drift, fields.flux)
        return Change(transport, fields.reaction, fields.flux, self._stiffness(densities, drift))

    def euler_step(self, densities: Floats, change: Change, dt: float) -> Floats:
        moved = densities + dt * change.transport
        promoted = self._promoted(moved, dt * change.reaction)
        moved[LEADER] += promoted
        moved[FOLLOWER] -= promoted
        return moved

    def control(self, densities: Floats, dt: float) -> tuple[Floats, Floats]:
        """u at the cell centres, NaN where there are no leaders, and q as a step delivers it."""
        change, leaders = self.change(densities), densities[LEADER]
        velocity = self.grid.at_centres(change.steering) / np.where(
            leaders > _TINY, leaders, np.nan
        )
        # Beside a fuller cell, the faces' flux over this cell's density overstates the speed.
        velocity /= np.maximum(np.linalg.norm(velocity, axis=0) / self.max_speed, 1)
        moved = densities + dt * change.transport
        return velocity, self._promoted(moved, dt * change.reaction) / dt

    def outruns_diffusion(self, densities: Floats) -> bool:
        """Whether the cell Péclet number is over 2, where central differences ripple."""
        drift = self._drift(densities, self.law.fields(densities))
        return drift is not None and any(
            np.abs(v).max() * h / 2 > self._diffusion.min()
            for v, h in zip(drift, self.grid.spacing, strict=True)
        )

    def _goal(self) -> Floats:
        return self.target

    def _promoted(self, densities: Floats, wanted: Floats) -> Floats:
        return wanted

    def _face_diffusion(self, drift: Floats, spacing: float) -> Floats:
        return self._diffusion

    def _drift(self, densities: Floats, fields: ControlFields) -> Faces | None:
        if self._interaction is None or self._is_kernel_known:
            return fields.drift
        return self._interaction.velocity(densities.sum(axis=0))

    def _transport(self, densities: Floats, drift: Faces | None, steering: Faces) -> Floats:
        grid = self.grid
        slopes = grid.gradient(densities)
        inflow: Faces
        if drift is None:
            inflow = [self._diffusion * slope for slope in slopes]
        else:
            parts = zip(slopes, grid.on_faces(densities), drift, grid.spacing, strict=True)
            inflow = [self._face_diffusion(v, h) * slope - mass * v for slope, mass, v, h in parts]
        for component, steered in zip(inflow, steering, strict=True):
            component[LEADER] -= steered
        return grid.divergence(inflow)

    def _stiffness(self, densities: Floats, drift: Faces | None) -> float:
        if drift is None:
            return self._fixed_stiffness
        pairs = zip(drift, self.grid.spacing, strict=True)
        advection = sum(2 * np.abs(v).max() / h for v, h in pairs)
        return float(self._fixed_stiffness + advection + self._squeeze * densities.max())

    def _squeeze_per_density(self) -> float:
        """A bound on |∇·v| per unit of density: how fast the interaction acts on a ripple."""
        if self._interaction is None:
            return 0.0
        impulse = np.zeros(self.grid.shape)
        impulse[self.grid.roomiest_cell] = 1
        return float(np.abs(self.grid.divergence(self._interaction.velocity(impulse))).sum())


class PhysicalModel(IdealModel):
    """Leaders have a top speed, rates are non-negative, and no cell gives more than it holds.

    Wherever none of these limits binds, this is the ideal model, to rounding.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.max_speed = scenario.bulkiest.max_speed
        if math.isinf(self.max_speed):
            self.max_speed = max(scenario.arena.size) / _CROSSING_TIME

    def change(self, densities: Floats) -> Change:
        seen = self._seen(densities)
        fields = self.law.fields(seen)
        drift = self._drift(densities, fields)
        steering, drain = self._limit_speed(
            self._wanted_steering(densities, seen, fields), densities[LEADER]
        )
        rates = self.law.switching_rates(seen, fields)
        return Change(
            self._transport(densities, drift, steering),
            rates[FOLLOWER] * densities[FOLLOWER] - rates[LEADER] * densities[LEADER],
            steering,
            self._stiffness(densities, drift) + drain,
        )

    def euler_step(self, densities: Floats, change: Change, dt: float) -> Floats:
        # Removes rounding only: anything more would show in the solution's `mass_error`.
        return np.maximum(super().euler_step(densities, change, dt), 0)

    def _seen(self, densities: Floats) -> Floats:
        return densities

    def _wanted_steering(self, densities: Floats, seen: Floats, fields: ControlFields) -> Faces:
        return fields.flux

    def _promoted(self, densities: Floats, wanted: Floats) -> Floats:
        return np.minimum(np.maximum(wanted, -densities[LEADER]), densities[FOLLOWER])

    def _face_diffusion(self, drift: Floats, spacing: float) -> Floats:
        # Turns into upwinding just where central differences would go negative.
        return np.maximum(self._diffusion, np.abs(drift) * (spacing / 2))

    def _limit_speed(self, wanted: Faces, leaders: Floats) -> tuple[Faces, float]:
        """The flux that the leaders upwind can carry, and the fastest that it drains a cell."""
        grid = self.grid
        steering, drain = [], np.zeros(grid.shape)
        parts = zip(wanted, self._lengths(wanted), grid.axes, grid.spacing, strict=True)
        for flux, length, axis, spacing in parts:
            upwind = np.where(flux > 0, leaders, np.roll(leaders, -1, axis))
            carried = flux * np.minimum(1, self.max_speed * upwind / (length + _TINY))
            crossing = carried / (spacing * upwind + _TINY)
            drain += np.maximum(crossing, 0) - np.roll(np.minimum(crossing, 0), 1, axis)
            steering.append(carried)
        return steering, float(drain.max())

    def _lengths(self, flux: Faces) -> Faces:
        """The length of the whole vector on each face."""
        if len(flux) == 1:
            return [np.abs(flux[0])]
        squares = self.grid.at_centres(flux) ** 2
        across = squares.sum(axis=0) - squares
        return [
            np.sqrt(normal**2 + (rest + np.roll(rest, -1, axis)) / 2)
            for normal, rest, axis in zip(flux, across, self.grid.axes, strict=True)
        ]


class BlurredModel(PhysicalModel):
    """The controller sees through its KDE: the limit of ever more robots at one bandwidth."""

    def _goal(self) -> Floats:
        return self._seen(self.target) if self.scenario.control.match_target else self.target

    def _seen(self, densities: Floats) -> Floats:
        assert self.scenario.control.bandwidth is not None
        return self.grid.smooth(densities, self.scenario.control.bandwidth)

    def _wanted_steering(self, densities: Floats, seen: Floats, fields: ControlFields) -> Faces:
        share = densities[LEADER] / (seen[LEADER] + _TINY)
        return [w * part for w, part in zip(fields.flux, self.grid.on_faces(share), strict=True)]

    def _drift(self, densities: Floats, fields: ControlFields) -> Faces | None:
        return self._interaction.velocity(densities.sum(axis=0)) if self._interaction else None


def model_of(scenario: Scenario) -> IdealModel:
    """The model that `solver.mode` names, if it is well posed."""
    if has_herd(scenario):
        raise InputError("The continuum model has no herd that flees. Use `simulate` for herding.")
    mode, believed = scenario.solver.mode, scenario.swarm.diffusion
    for name in ("leader_diffusion", "follower_diffusion"):
        actual = getattr(scenario.plant, name)
        if mode != "blurred" and actual is not None and actual < believed:
            raise InputError(
                f"plant.{name} is below swarm.diffusion, so the controller cancels more diffusion "
                "than there is. That is a backward heat equation, which no step can solve. "
                "Set solver.mode to blurred, where the controller's KDE tames it."
            )
    models = {"ideal": IdealModel, "physical": PhysicalModel, "blurred": BlurredModel}
    return models[mode](scenario)
