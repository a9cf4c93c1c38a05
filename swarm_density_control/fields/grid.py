"""A finite-volume grid that knows its boundary and owns its operators.

Scalars live at cell centres. A vector field is a list with one array per axis, whose entry i is
the component on the face between cells i and i + 1. The last face is the seam of a periodic box,
or the wall, where it is zero. So every divergence sums to zero, whatever the boundary.

Operators act on the trailing axes, so a stack of fields goes through in one call.
"""

from functools import cached_property, reduce

import numpy as np
from scipy import fft

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.arena import Arena

Faces = list[Floats]

_AHEAD, _BEHIND = 1, -1


class Grid:
    """An empty box. `FloorGrid` has the same operators among obstacles.

    free: the cells that a robot can be in, or None for all.
    """

    free: Flags | None = None

    def __init__(self, arena: Arena, shape: tuple[int, ...]) -> None:
        self.arena = arena
        self.shape = shape
        self.spacing: Floats = arena.size / shape
        self.cell_volume = float(self.spacing.prod())
        self.axes = tuple(range(-len(shape), 0))
        self._blurs: dict[float, Floats] = {}

    @cached_property
    def coordinates(self) -> list[Floats]:
        """The cell centres along each axis."""
        return [
            lower + (np.arange(cells) + 0.5) * spacing
            for lower, cells, spacing in zip(
                self.arena.lower, self.shape, self.spacing, strict=True
            )
        ]

    @cached_property
    def points(self) -> Floats:
        """Every cell's centre, with shape (*shape, dimension)."""
        return np.stack(np.meshgrid(*self.coordinates, indexing="ij"), axis=-1)

    @cached_property
    def roomiest_cell(self) -> tuple[int, ...]:
        """The cell that is farthest from any wall."""
        return tuple(cells // 2 for cells in self.shape)

    def prepare(self) -> None:
        """Do now the slow work that the first step would have to do."""

    def settle(self, position: Floats) -> Floats:
        """Where robots count as standing, so that they touch only cells that they can reach."""
        return position

    def share_out(self, target: Floats, density: Floats) -> Floats:
        """The target, with as much mass in each closed room as the density has there."""
        return target

    def integrate(self, field: Floats) -> Floats:
        return field.sum(axis=self.axes) * self.cell_volume

    def gradient(self, field: Floats) -> Faces:
        return [
            self._seal(_blend(np.subtract, field, axis, _AHEAD, 1 / self.spacing[axis]), axis)
            for axis in self.axes
        ]

    def divergence(self, flux: Faces) -> Floats:
        parts = (
            _blend(np.subtract, flux[axis], axis, _BEHIND, -1 / self.spacing[axis])
            for axis in self.axes
        )
        return reduce(np.add, parts)

    def laplacian(self, field: Floats) -> Floats:
        return self.divergence(self.gradient(field))

    def on_faces(self, field: Floats) -> Faces:
        """A scalar averaged onto the faces; zero on walls."""
        return [self._seal(_blend(np.add, field, axis, _AHEAD, 0.5), axis) for axis in self.axes]

    def at_centres(self, flux: Faces) -> Floats:
        """A vector field averaged onto the cell centres, components first."""
        return np.array([_blend(np.add, flux[axis], axis, _BEHIND, 0.5) for axis in self.axes])

    def curl_free_flux(self, source: Floats) -> Faces:
        """The curl-free w with ∇·w = source, for a source that integrates to zero."""
        if len(self.shape) > 1:
            return self.gradient(self.filter(source, self._inverse_laplacian))
        flux = (source - self._mean(source)).cumsum(axis=-1) * self.spacing[0]
        return [flux - self._mean(flux) if self.arena.periodic else self._seal(flux, -1)]

    def smooth(self, field: Floats, sigma: float) -> Floats:
        """Blur a density, and keep rounding from making it negative."""
        return np.maximum(self.blur(field, sigma), 0)

    def blur(self, field: Floats, sigma: float) -> Floats:
        """Convolve with a Gaussian that wraps, or reflects at walls."""
        if sigma not in self._blurs:
            self._blurs[sigma] = self.gaussian(np.full(len(self.shape), sigma))
        return self.filter(field, self._blurs[sigma])

    def filter(self, field: Floats, response: Floats) -> Floats:
        """Multiply a field's spectrum by a response, laid out like `wavenumbers`."""
        if self.arena.periodic and len(self.shape) == 1:
            # The same as below. On a line, the general call's overhead outweighs the transform.
            return np.fft.irfft(np.fft.rfft(field) * response, self.shape[0])
        if self.arena.periodic:
            spectrum = fft.rfftn(field, axes=self.axes)
            spectrum *= response
            return fft.irfftn(spectrum, self.shape, axes=self.axes, overwrite_x=True)
        spectrum = fft.dctn(field, axes=self.axes)
        spectrum *= response
        return fft.idctn(spectrum, axes=self.axes, overwrite_x=True)

    @cached_property
    def wavenumbers(self) -> tuple[Floats, ...]:
        """Each axis's wavenumbers, shaped to broadcast over a spectrum."""
        sizes = zip(self.shape, self.arena.size, strict=True)
        if not self.arena.periodic:
            return np.ix_(*(np.arange(cells) * np.pi / size for cells, size in sizes))
        full = [2 * np.pi * fft.fftfreq(cells, size / cells) for cells, size in sizes]
        return np.ix_(*full[:-1], np.abs(full[-1][: self.shape[-1] // 2 + 1]))

    def gaussian(self, sigmas: Floats) -> Floats:
        """The response of a Gaussian sampled on the grid, which never rings however narrow."""
        factors = []
        for k, sigma, spacing in zip(self.wavenumbers, sigmas, self.spacing, strict=True):
            if sigma < spacing / 5:
                factors.append(np.ones_like(k))
                continue
            aliases = np.arange(-8, 9) * 2 * np.pi / spacing
            response = np.exp(-0.5 * (sigma * (k[..., None] + aliases)) ** 2).sum(axis=-1)
            factors.append(response / response.flat[0])
        return reduce(np.multiply, factors)

    @cached_property
    def _inverse_laplacian(self) -> Floats:
        # The eigenvalues of `laplacian` itself, so that the solve undoes it to rounding.
        pairs = zip(self.wavenumbers, self.spacing, strict=True)
        eigenvalues = reduce(np.add, (-((2 / h * np.sin(k * h / 2)) ** 2) for k, h in pairs))
        eigenvalues.flat[0] = np.inf
        return 1 / eigenvalues

    def _mean(self, line: Floats) -> Floats:
        return line.sum(axis=-1, keepdims=True) / self.shape[0]

    def _seal(self, component: Floats, axis: int) -> Floats:
        if not self.arena.periodic:
            component.swapaxes(axis, -1)[..., -1] = 0
        return component


def _blend(operation: np.ufunc, field: Floats, axis: int, side: int, scale: float) -> Floats:
    """scale × operation(neighbour, own value), wrapping at the ends, in one new array."""
    later_axes = (slice(None),) * (-1 - axis)
    parts = [(..., part, *later_axes) for part in (slice(side, None), slice(side))]
    result = np.concatenate([field[part] for part in parts], axis, dtype=float)
    operation(result, field, out=result)
    result *= scale
    return result
