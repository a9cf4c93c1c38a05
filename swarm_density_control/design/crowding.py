"""Whether the robots' bodies fit into the target."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Floats
from swarm_density_control.design.remedies import least_value
from swarm_density_control.fields.grid import Grid
from swarm_density_control.scenario.herding import has_herd, herd_size
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

# Bodies per cube of their spacing in the tightest packing, by dimension.
_PACKING = (1, 2 / math.sqrt(3), math.sqrt(2))
# Robots. A peak that is too dense by less than this still fits.
_SLACK = 0.1
# A larger shape has wider strokes too, so its size is found in rounds.
_ROUNDS = 4


class Crowding(NamedTuple):
    """How many robots find no room, and how many times as wide the shape would have to be."""

    without_room: float
    enlargement: float


def crowding(scenario: Scenario, grid: Grid, target: Floats) -> Crowding:
    dimension, kinds = scenario.dimension, [part.scenario for part in scenario.parts]
    counts = [kind.present_count or 1e-9 for kind in kinds]
    cubes = np.average([_spacings(kind) ** dimension for kind in kinds], 0, counts)
    spacings = cubes ** (1 / dimension)
    room = _PACKING[dimension - 1] / spacings.prod() * grid.cell_volume
    is_drawn = scenario.target.kind not in ("gaussian", "von_mises") or scenario.target.received
    count = herd_size(scenario) if has_herd(scenario) else scenario.present_count
    enlargement, without_room = 1.0, []
    for _ in range(_ROUNDS if is_drawn else 1):
        # Only a robot's centre must be on a stroke, so a thin one counts as a body wide.
        body = np.maximum(np.rint(spacings / enlargement / grid.spacing), 1).astype(int)
        spread = ndimage.uniform_filter(target, body) if is_drawn else target
        robots = np.sort(spread, axis=None)[::-1] * count * grid.cell_volume
        without_room.append(float(np.maximum(robots - room, 0).sum()))
        # The least room in each cell that leaves no more than the slack over.
        needed = ((robots.cumsum() - _SLACK) / np.arange(1, len(robots) + 1)).max()
        enlargement = (max(needed, 0) / room) ** (1 / dimension)
        if enlargement <= 1:
            break
    return Crowding(without_room[0], enlargement)


def _spacings(kind: Scenario) -> Floats:
    robot = kind.robot
    spacings = np.full(kind.dimension, 2 * robot.radius + kind.safety.margin)
    if kind.dimension == 3 and robot.vertical_radius:
        spacings[2] *= robot.vertical_radius / robot.radius
    return spacings


def least_sigma(scenario: Scenario, grid: Grid) -> float | None:
    """For Gaussian modes, the least `target.sigma` with room for all, if there is one."""
    settings = scenario.target
    if settings.kind != "gaussian" or settings.received:
        return None

    def fits(sigma: float) -> bool:
        wider = with_values(scenario, {"target.sigma": sigma}).target
        return crowding(scenario, grid, Target(wider, grid.arena).density(grid)).enlargement <= 1

    now = min(settings.sigma)
    trials = np.geomspace(now, max(now, grid.arena.size.max()), 8)[1:].tolist()
    return least_value(fits, now, trials)
