"""What the Robotarium's projector shows: the targets, the map, and a ring around each leader."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.behaviours.world import World
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fleet.state import Role
from swarm_density_control.report import palette

_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_RING = 0.11 * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_PIXEL = 0.0125  # m
_MOVING_PIXEL = 0.025  # m. A moving target is worked out during the steps, so it must be cheap.
_REDRAW = 0.25  # s
_DARKEST = 0.55


class Floor:
    def __init__(self, world: World) -> None:
        self._world, arena = world, Arena.of(world.scenario)
        cells = np.ceil(arena.size / (_MOVING_PIXEL if world.target.moves else _PIXEL))
        self._grid = Grid(arena, tuple(cells.astype(int).tolist()))
        self._picture, self._drawn_at = self._targets_at(0.0), 0.0

    def draw_on(self, axes: Axes) -> None:
        arena, plan = self._grid.arena, self._world.floor_plan
        (left, bottom), (right, top) = arena.lower, arena.upper
        axes.set_autoscale_on(False)
        self._image = axes.imshow(
            self._picture,
            extent=(left, right, bottom, top),
            origin="lower",
            interpolation="nearest",
            zorder=0,
        )
        if plan:
            corners = plan.boxes()[:, [[0, 0], [1, 0], [1, 1], [0, 1]], [0, 1]]
            axes.add_collection(PolyCollection(list(corners), color=palette.OBSTACLE_COLOUR))
        self._rings = PolyCollection(
            [], facecolors="none", edgecolors=palette.ROLE_COLOURS[Role.LEADER], linewidths=3
        )
        axes.add_collection(self._rings)

    def update(self, time: float, position: Floats, role: Integers) -> None:
        """`time` is the controller's, which a moving target follows."""
        self._rings.set_verts(position[role == Role.LEADER, None] + _RING)
        if self._world.target.moves and time >= self._drawn_at + _REDRAW:
            self._image.set_data(self._targets_at(time))
            self._drawn_at = time

    def _targets_at(self, time: float) -> Floats:
        """Rows of red, green and blue. Each team's target tints the white floor."""
        picture = np.ones((*self._grid.shape[::-1], 3))
        for number, target in self._world.targets.items():
            density = target.density(self._grid, time).T[..., None]
            if np.ptp(density) > 1e-9:  # A uniform target would only dim the floor.
                ink = 1 - np.array(palette.rgb(palette.team_colour(number))) / 255
                picture *= 1 - _DARKEST * ink * density / density.max()
        return picture
