"""Two other ways to patrol an open floor, written as a user's own laws."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.laws.law import Situation
from swarm_density_control.targets.target import Target

# Metres between the points of the tour, and that a robot looks ahead along it.
_STEP, _LOOK_AHEAD = 0.02, 0.25
# Cosines along each axis. Their shortest half-wave is finer than a robot's track is wide.
_MODES = 20


class Lanes:
    """One closed tour over the whole floor, in lanes that just meet. Robots space out along it."""

    def __init__(self) -> None:
        self._tour: Floats = np.zeros((0, 2))
        self._at: Integers = np.zeros(0, int)

    def __call__(self, situation: Situation) -> Floats:
        position, robot = situation.position, situation.scenario.robot
        if len(self._at) != len(position):
            self._tour = _tour(Arena.of(situation.scenario), robot.sensor_range)
            self._at = self._places(position)
        tour, look = self._tour, round(_LOOK_AHEAD / _STEP)
        # Each robot has a point of the tour just ahead of it, which waits if it falls behind.
        for _ in range(look):
            self._at += lengths(tour[self._at % len(tour)] - position) < _LOOK_AHEAD
        way = tour[self._at % len(tour)] - position
        order = np.argsort(self._at % len(tour))
        gaps = np.empty(len(order))
        gaps[order] = (np.roll(self._at[order], -1) - self._at[order] - 1) % len(tour) + 1
        # Only a robot that has clearly gained on the next one slows down.
        pace = np.minimum(gaps * len(gaps) / len(tour) / 0.9, 1)
        return way * (pace * robot.max_speed / np.maximum(lengths(way), 1e-9))[:, None]

    def _places(self, position: Floats) -> Integers:
        """Evenly spaced, and each as near to its robot as can be."""
        places = np.arange(len(position)) * len(self._tour) // len(position)
        distance = lengths(position[:, None] - self._tour[places])
        return places[linear_sum_assignment(distance**2)[1]]


def _tour(arena: Arena, reach: float) -> Floats:
    """An even number of lanes along y, and the way back along the lower wall."""
    bottom, top = arena.lower[1] + 0.9 * reach, arena.upper[1] - 0.9 * reach
    lanes = 2 * int(np.ceil(arena.size[0] / (4 * reach) - 1e-9))
    xs = np.linspace(arena.lower[0] + reach, arena.upper[0] - reach, lanes)
    ends = np.tile([[bottom + 1.8 * reach, top], [top, bottom + 1.8 * reach]], (lanes // 2, 1))
    ends[0, 0] = ends[-1, 1] = bottom
    corners = np.column_stack([np.repeat(xs, 2), ends.ravel()])
    corners = np.vstack([corners, corners[:1]])
    along = np.append(0, lengths(np.diff(corners, axis=0)).cumsum())
    steps = np.arange(0, along[-1], _STEP)
    return np.column_stack([np.interp(steps, along, axis) for axis in corners.T])


class Spectral:
    """Spectral multiscale coverage (Mathew and Mezić, Physica D 240, 2011), for first-order robots.

    It is given the square root of the target, which is the share of time that makes ages least.
    """

    def __init__(self) -> None:
        self._wanted: Floats | None = None
        self._excess = np.zeros((_MODES, _MODES))

    def __call__(self, situation: Situation) -> Floats:
        scenario, position = situation.scenario, situation.position
        arena, modes = Arena.of(scenario), np.arange(_MODES)
        k = np.pi * modes / arena.size[:, None]
        if self._wanted is None:
            grid = Grid(arena, (80, 80))
            share = np.sqrt(Target.of(scenario).density(grid))
            x, y = (np.cos(np.outer(k[a], grid.coordinates[a] - arena.lower[a])) for a in (0, 1))
            self._wanted = x @ share @ y.T / share.sum()
        phase = (position - arena.lower)[..., None] * k
        (cos_x, cos_y), (sin_x, sin_y) = (f(phase).swapaxes(0, 1) for f in (np.cos, np.sin))
        self._excess += situation.dt * (cos_x.T @ cos_y / len(position) - self._wanted)
        norm = np.where(modes, 2, 1)
        weight = np.outer(norm, norm) * (1 + k[0, :, None] ** 2 + k[1] ** 2) ** -1.5 * self._excess
        along_x = ((k[0] * sin_x) @ weight * cos_y).sum(axis=1)
        along_y = (cos_x @ weight * k[1] * sin_y).sum(axis=1)
        way = np.column_stack([along_x, along_y])
        return way * (scenario.robot.max_speed / np.maximum(lengths(way), 1e-12))[:, None]
