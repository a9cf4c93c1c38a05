"""A shape's rigid motion: it turns about the centre of its box, and is then shifted."""

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.targets.frame import Frame
from swarm_density_control.targets.layout import box_of


class Motion:
    """Points are arrays whose last axis is x, y and z. Beyond its ends, a path stands still."""

    def __init__(self, settings: TargetSettings, arena: Arena) -> None:
        self._arena, self.spin = arena, settings.spin
        self._pivot = box_of(settings, arena).center
        columns = 1 + arena.dimension
        waypoints = np.reshape(settings.path or np.zeros(columns), (-1, columns))
        self._times, self._shifts = waypoints[:, 0], waypoints[:, 1:]
        legs = np.diff(self._shifts, axis=0) / np.diff(self._times)[:, None]
        self._velocities = np.pad(legs, ((1, 1), (0, 0)))

    @property
    def extreme_times(self) -> list[float]:
        """When the path is fastest, and when it reaches farthest to each side."""
        fastest = max(np.linalg.norm(self._velocities, axis=1).argmax() - 1, 0)
        farthest = [*self._shifts.argmin(axis=0), *self._shifts.argmax(axis=0)]
        return [float(self._times[fastest : fastest + 2].mean()), *self._times[farthest].tolist()]

    def carry(self, points: Floats, time: float) -> Floats:
        """Where the motion has taken some points of the shape."""
        return self._turn(points - self._pivot, time) + self._pivot + self._shift(time)

    def apply(self, grid: Grid, frame: Frame, time: float) -> Frame:
        """A frame, moved along. What leaves a walled arena is lost."""
        origins = self._turn(self._arms(grid, time), -time)
        origins += self._pivot - self._arena.center
        cells = np.moveaxis((origins + self._arena.size / 2) / grid.spacing - 0.5, -1, 0)
        mode = "grid-wrap" if self._arena.periodic else "grid-constant"
        density = ndimage.map_coordinates(frame.density, cells, order=1, mode=mode)
        flow = density * self.velocity(grid, time)
        if frame.flow is not None:
            own = [ndimage.map_coordinates(part, cells, order=1, mode=mode) for part in frame.flow]
            flow += np.moveaxis(self._turn(np.stack(own, axis=-1), time), -1, 0)
        return Frame(density, flow)

    def velocity(self, grid: Grid, time: float) -> Floats:
        """The velocity at each cell, components first."""
        leg = self._velocities[np.searchsorted(self._times, time, side="right")]
        velocity = np.multiply.outer(leg, np.ones(grid.shape))
        if self.spin:
            arms = self._arms(grid, time)
            velocity[0] -= self.spin * arms[..., 1]
            velocity[1] += self.spin * arms[..., 0]
        return velocity

    def _turn(self, vectors: Floats, time: float) -> Floats:
        if not self.spin:
            return vectors
        cos, sin = np.cos(self.spin * time), np.sin(self.spin * time)
        rotation = np.eye(self._arena.dimension)
        rotation[:2, :2] = (cos, sin), (-sin, cos)
        return vectors @ rotation

    def _shift(self, time: float) -> Floats:
        return np.array([np.interp(time, self._times, shifts) for shifts in self._shifts.T])

    def _arms(self, grid: Grid, time: float) -> Floats:
        """Each cell's place, measured from the point that the shape turns about."""
        return self._arena.shortest(grid.points - self._pivot - self._shift(time))
