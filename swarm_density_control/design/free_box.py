"""The largest box of free floor that holds a shape, for `target.box`."""

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fields.docks import Docks
from swarm_density_control.fields.floor_grid import FloorGrid
from swarm_density_control.laws.resolution import finest_grid
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.figures import Figure
from swarm_density_control.targets.layout import Patch, cropped
from swarm_density_control.targets.target import Target


def box_advice(scenario: Scenario, target: Target, time: float) -> str:
    """A sentence on the shape of that time, if a box would keep it off the obstacles."""
    grid, figure, key = finest_grid(scenario), target.figure, "target.box"
    assert isinstance(grid, FloorGrid)
    if target.steps:
        if figure.motion:
            return ""
        figure, key = [step.figure for step in target.steps if step.arrival <= time][-1], "box"
    box = free_box(figure, grid, _open_floor(scenario, grid))
    return f" It fits beside them with {key}: {box}." if box else ""


def free_box(figure: Figure, grid: FloorGrid, free: Flags) -> list[float] | None:
    """It lies on `free` cells, and has the proportions of the shape as it stands still."""
    arena, density = grid.arena, figure.shape(grid, None, 0).density
    if figure.settings.path or figure.settings.received or not density.any():
        return None
    sides = cropped(Patch(density, arena.size, arena.center)).extent
    swept = sides.copy()
    if figure.settings.spin:
        swept[:2] = np.hypot(*sides[:2])
    least, most, middle = 0.0, float((arena.size / swept).min()), None
    for _ in range(10):
        scale = (least + most) / 2
        place = _place_for(np.ceil(scale * swept / grid.spacing).astype(int), free)
        if place is None:
            most = scale
        else:
            least, middle = scale, arena.lower + place * grid.spacing
    if middle is None:
        return None
    # Rounded inward, to a hundredth of the box or less.
    step = 10 ** np.floor(np.log10(least * sides.min() / 50))
    lower, upper = (middle - least * sides / 2) / step, (middle + least * sides / 2) / step
    return [round(float(at * step), 12) + 0.0 for at in (*np.ceil(lower), *np.floor(upper))]


def _open_floor(scenario: Scenario, grid: FloorGrid) -> Flags:
    """Where a robot has room in the largest part of the floor, and is off the docks' lanes."""
    free = np.zeros_like(grid.free)
    free[grid.free] = grid.region == np.bincount(grid.region).argmax()
    if scenario.docks.listed:
        docks = Docks(scenario)
        for end in (*docks.position, *docks.staging):
            free &= np.linalg.norm(grid.points - end, axis=-1) > 2 * grid.clearance
    return free


def _place_for(cells: Integers, free: Flags) -> Floats | None:
    """The centre, in cells, of the free block of this size that is nearest to the middle."""
    fits = np.argwhere(ndimage.minimum_filter(free, cells.tolist(), mode="constant"))
    if not len(fits):
        return None
    return fits[np.linalg.norm(fits - np.divide(free.shape, 2), axis=1).argmin()] + cells % 2 / 2
