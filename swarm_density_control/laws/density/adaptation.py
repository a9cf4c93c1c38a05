"""Learning the swarm's diffusion and drift. docs/energy.md has the method."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.interaction import Morse
from swarm_density_control.fields.stencil import Stencil
from swarm_density_control.fleet.kinematics import lengths, limit_length
from swarm_density_control.fleet.state import Role, SwarmState
from swarm_density_control.laws.density.strides import Stride, Strides
from swarm_density_control.laws.resolution import control_grid, resolve
from swarm_density_control.scenario.schema import Scenario

# An estimate is believed once it is this many standard errors from zero.
_SIGNIFICANCE = 3.0
# Seconds after which old motion counts for 1/e.
_MEMORY = 15.0
# Of the bandwidth: the width of the kernel behind the drift field.
_DRIFT_WIDTH = 2.0
# Of the arena's length per second. It bounds the drift where robots have no speed limit.
_FASTEST_DRIFT = 0.1
# The diffusion may always be found to be this many times the scenario's.
_MOST_DIFFUSION = 4
# Standard deviations of a stride's wander. Beyond the first, a pose is taken to be bad. Within
# the second, a wall may have reflected the robot.
_OUTLIER, _WALL = 6.0, 2.5
# Strides of one robot that the scenario's own diffusion counts for.
_PRIOR_STRIDES = 8


class LinearFit:
    """Least squares. `prior` is how many rows' worth of evidence pulls a coefficient to zero."""

    def __init__(self, features: int, prior: float) -> None:
        self._normal, self._moment = np.zeros((features, features)), np.zeros(features)
        self._prior = prior * np.eye(features)

    def add(self, features: Floats, values: Floats, keep: float) -> tuple[Floats, Floats]:
        """The new coefficients, and their variances if the values have a variance of 1."""
        self._normal = keep * self._normal + features.T @ features
        self._moment = keep * self._moment + values @ features
        inverse = np.linalg.inv(self._normal + self._prior)
        return inverse @ self._moment, inverse.diagonal()


class KernelFit:
    """A vector field as the local mean of samples, under a Gaussian kernel."""

    def __init__(self, grid: Grid, width: float) -> None:
        dimension = len(grid.shape)
        self._grid, self._kernel = grid, grid.gaussian(np.full(dimension, width))
        self._cells = max((4 * math.pi * width**2) ** (dimension / 2) / grid.cell_volume, 1)
        self._sums = np.zeros((1 + dimension, *grid.shape))

    def add(self, position: Floats, vectors: Floats, keep: float) -> tuple[Floats, Floats]:
        """The new field, components first, and its variance for samples of variance 1."""
        grid = self._grid
        place = (grid.arena.confine(position) - grid.arena.lower) / grid.spacing
        cells = np.ravel_multi_index(tuple(place.astype(np.intp).T), grid.shape, "clip")
        self._sums *= keep
        for sums, weights in zip(self._sums, [None, *vectors.T], strict=True):
            sums += np.bincount(cells, weights, sums.size).reshape(grid.shape)
        local = grid.filter(self._sums, self._kernel) * self._cells
        samples = np.maximum(local[0], 0) + 1
        return local[1:] / samples, 1 / samples


def believable(estimate: Floats, variance: Floats) -> Floats:
    """Zero where noise could explain the estimate, and nearly all of it where it could not."""
    doubt = _SIGNIFICANCE**2 * variance / np.maximum(estimate**2, 1e-30)
    return estimate * np.maximum(1 - doubt, 0)


class DynamicsEstimator:
    """At each step, call `observe` and then `commanded`. It works in open loop too.

    extra_diffusion: what each role has beyond `swarm.diffusion`.
    drift: the velocity that the scenario does not explain, at the cell centres, components first.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario = resolve(scenario)
        control, dimension = scenario.control, scenario.dimension
        assert control.bandwidth is not None
        controlled = control_grid(scenario)
        self._grid = grid = Grid(controlled.arena, controlled.shape)
        self._strides = Strides(scenario)

        is_onboard = scenario.swarm.follower_motion == "onboard"
        self._believed = scenario.swarm.diffusion if is_onboard else 0.0
        # The believed interaction, and one with α greater by 1.
        self._kernels = []
        if is_onboard and scenario.interaction.kind == "morse":
            alpha = scenario.interaction.attraction_strength
            stronger = replace(scenario.interaction, attraction_strength=alpha + 1)
            self._kernels = [Morse(grid, scenario.interaction), Morse(grid, stronger)]
        # The bounds are what the leaders could make up for.
        self._fastest = min(
            control.leader_share * scenario.bulkiest.max_speed,
            _FASTEST_DRIFT * max(scenario.arena.size),
        )
        self._most = max(_MOST_DIFFUSION * self._believed, self._fastest * control.bandwidth)

        self._diffusion_fit = LinearFit(len(Role), _PRIOR_STRIDES)
        self._drift_fit = LinearFit(dimension + 1, 1e-3)
        self._local_fit = KernelFit(grid, _DRIFT_WIDTH * control.bandwidth)
        self._last_noise = np.full((scenario.robot_count, dimension), np.nan)
        self._evidence: Floats = np.zeros(len(Role))
        self._current: Floats = np.zeros(dimension)
        self._extra_attraction = 0.0
        self.extra_diffusion: Floats = np.zeros(len(Role))
        self.drift: Floats = np.zeros((dimension, *grid.shape))

    @property
    def estimates(self) -> dict[str, Any]:
        """Scenario keys that describe the swarm as it was seen. Empty until it has been."""
        if not self._evidence.any():
            return {}
        scenario = self._scenario
        diffusion = scenario.swarm.diffusion + self.extra_diffusion
        values: dict[str, Any] = {}
        # Where the wander is commanded, this key would change the swarm, and not describe it.
        if scenario.swarm.follower_motion == "onboard":
            values["swarm.diffusion"] = _rounded(np.average(diffusion, weights=self._evidence))
        for role in Role:
            if self._evidence[role]:
                values[f"plant.{role.name.lower()}_diffusion"] = _rounded(diffusion[role])
        values["plant.drift"] = tuple(map(_rounded, self._current))
        if self._kernels:
            alpha = scenario.interaction.attraction_strength + self._extra_attraction
            values["interaction.attraction_strength"] = _rounded(max(alpha, 0))
        return values

    def observe(self, state: SwarmState, dt: float) -> None:
        if stride := self._strides.observe(state, dt):
            self._learn(stride)

    def commanded(self, velocity: Floats, turn_rate: Floats, role: Integers) -> None:
        self._strides.commanded(velocity, turn_rate, role)

    def _learn(self, stride: Stride) -> None:
        grid, stencil = self._grid, Stencil(self._grid, stride.start)
        velocity, attraction = stride.unexplained, np.zeros(self.drift.shape)
        if self._kernels:
            density = stencil.deposit()[0] / (len(stencil) * grid.cell_volume)
            believed, stronger = (grid.at_centres(each.velocity(density)) for each in self._kernels)
            velocity, attraction = velocity - stencil.sample(believed).T, stronger - believed
        noise = velocity - stencil.sample(self.drift).T
        noise[~self._is_usable(stride, noise)] = np.nan
        keep = math.exp(-stride.duration / _MEMORY)
        self._learn_diffusion(stride, noise, keep)
        good = np.isfinite(noise[:, 0])
        if good.any():
            variance = float(np.mean(noise[good] ** 2))
            self._learn_drift(stride.start[good], velocity[good], variance, attraction, keep)

    def _is_usable(self, stride: Stride, noise: Floats) -> Flags:
        arena, time = self._grid.arena, stride.duration
        wander = math.sqrt(2 * (self._believed + self.extra_diffusion.max()) * time)
        jump = min(self._scenario.safety.max_jump, arena.size.max())
        is_usable = lengths(noise) * time < jump + self._fastest * time + _OUTLIER * wander
        if not arena.periodic:
            is_usable &= (abs(stride.start - arena.center) < arena.size / 2 - _WALL * wander).all(1)
        return is_usable

    def _learn_drift(
        self, position: Floats, velocity: Floats, variance: float, attraction: Floats, keep: float
    ) -> None:
        """A steady current, an error in α, and a local field for what these two leave over."""
        axes = np.broadcast_to(np.eye(len(attraction)), (*velocity.shape, len(attraction)))
        features = np.dstack([axes, Stencil(self._grid, position).sample(attraction).T])
        rows = features.reshape(velocity.size, -1)
        fit, doubt = self._drift_fit.add(rows, velocity.ravel(), keep)
        believed = believable(fit, variance * doubt)
        self._current = limit_length(believed[None, :-1], self._fastest)[0]
        self._extra_attraction = believed[-1]
        local, doubt = self._local_fit.add(position, velocity - features @ fit, keep)
        varying = self._extra_attraction * attraction + believable(local, variance * doubt)
        drift = varying.reshape(len(varying), -1).T + self._current
        self.drift = limit_length(drift, self._fastest).T.reshape(varying.shape)

    def _learn_diffusion(self, stride: Stride, noise: Floats, keep: float) -> None:
        """A pose's error enters two strides with opposite signs, so their product cancels it."""
        last = self._last_noise[stride.robots]
        self._last_noise[:] = np.nan
        self._last_noise[stride.robots] = noise
        spread = (noise * (noise + 2 * last)).mean(axis=1) * stride.duration / 2
        paired = np.isfinite(spread)
        shares = stride.role_shares[paired]
        excess, _ = self._diffusion_fit.add(shares, spread[paired] - self._believed, keep)
        self.extra_diffusion = np.clip(excess, -self._believed, self._most - self._believed)
        self._evidence = keep * self._evidence + shares.sum(axis=0)


def _rounded(value: float) -> float:
    return round(float(f"{value:.3g}"), 9) + 0.0
