"""Meshes and lists of points as densities."""

from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.targets.conversion import converted
from swarm_density_control.targets.layout import Patch, with_border

FARTHEST = 1e15  # A larger coordinate is a mark for a missing one.
MESH_ENDINGS = (".stl", ".obj", ".ply")
_CELLS = (2048, 512, 96)  # along the longest side, by dimension
_SURFACE_SAMPLES = 600_000
_SILHOUETTE_CELLS = 256
# Turns that bring an axis to the top, and mirror nothing: rows are the new x, y and z.
_UPRIGHT = {
    "z": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "-z": [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
    "y": [[1, 0, 0], [0, 0, -1], [0, 1, 0]],
    "-y": [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
}
# A point's blur, in distances between neighbours, and its most, in sizes of the whole shape.
_BLUR, _MOST_BLUR = 0.35, 0.03
_PLATE = 0.25  # A model that is thinner than this share of its other sides has a face.


def read_mesh(path: Path, up_axis: str, dimension: int) -> Floats:
    """The surface in 3D, and the silhouette in 2D."""
    if path.suffix.lower() not in MESH_ENDINGS:
        raise InputError(f"target.file {path} is not an STL, OBJ or PLY file. Export it as one.")
    mesh = converted(path, path.suffix.lower()[1:])
    if not len(mesh["faces"]):
        raise InputError(f"target.file {path} has points, but no surface. Set target.kind: points.")
    corners = mesh["vertices"][mesh["faces"]]
    corners = corners[(np.abs(corners) < FARTHEST).all(axis=(1, 2))]
    corners = upright(corners.reshape(-1, 3), path, up_axis, dimension)
    first, *others = corners.reshape(-1, 3, dimension).swapaxes(0, 1)
    sides = np.stack(others, axis=1) - first[:, None]
    area = np.sqrt(np.abs(np.linalg.det(sides @ sides.swapaxes(1, 2)))).cumsum()
    if not area.any():
        raise InputError(f"target.file {path} has a surface with no area. Export it again.")
    which = np.searchsorted(area, (np.arange(_SURFACE_SAMPLES) + 0.5) / _SURFACE_SAMPLES * area[-1])
    shares = np.random.default_rng(0).dirichlet(np.ones(3), _SURFACE_SAMPLES)[:, 1:]
    points = first[which] + np.einsum("ns,nsd->nd", shares, sides[which])
    cells = _CELLS[2] if dimension == 3 else _SILHOUETTE_CELLS
    counts = _binned(points, None, np.ptp(points, axis=0).max() / cells, 0).values
    if dimension == 2:
        counts = 1.0 * ndimage.binary_closing(np.pad(counts, 1) > 0)[1:-1, 1:-1]
    return with_border(counts)


def upright(points: Floats, path: Path, up_axis: str, dimension: int) -> Floats:
    """Points of a model with z up. A floor gets its view from above, or the face of a plate."""
    if points.shape[1] < 3:
        return points
    if up_axis == "auto":
        up_axis = "y" if path.suffix.lower() == ".obj" else "z"
    points = points @ np.transpose(_UPRIGHT[up_axis])
    if dimension == 3 or not len(points):
        return points[:, :dimension]
    sides = np.ptp(points, axis=0)
    is_plate = sides.min() < _PLATE * np.median(sides)
    return np.delete(points, sides.argmin() if is_plate else 2, axis=1)[:, :dimension]


def blurred(points: Floats, weights: Floats, arena: Arena) -> Patch:
    """The points where they are, each spread so that near neighbours join into a line."""
    span = np.ptp(points, axis=0).max() or arena.size.min()
    cell = span / _CELLS[points.shape[1] - 1]
    distinct = np.unique(np.rint((points - points[0]) / cell), axis=0)
    nearest = cKDTree(distinct).query(distinct[:: 1 + len(distinct) // 5000], k=[2])[0]
    sigma = float(np.clip(_BLUR * np.median(nearest), 0.5, _MOST_BLUR * span / cell))
    counts, extent, middle = _binned(points, weights, cell, int(np.ceil(2.5 * sigma)))
    values = ndimage.gaussian_filter(counts, sigma, mode="constant", truncate=2.5)
    return Patch(values, extent, middle - arena.center[: points.shape[1]])


def _binned(points: Floats, weights: Floats | None, cell: float, margin: int) -> Patch:
    """In square cells. The offset is from the origin."""
    lower, upper = points.min(axis=0), points.max(axis=0)
    shape = ((upper - lower) / cell + 1e-6).astype(int) + 1 + 2 * margin
    middle = (lower + upper) / 2
    places = ((points - middle) / cell + shape / 2).astype(int).clip(0, shape - 1)
    counts = np.bincount(np.ravel_multi_index(tuple(places.T), shape), weights, shape.prod())
    return Patch(counts.reshape(shape).astype(float), shape * cell, middle)
