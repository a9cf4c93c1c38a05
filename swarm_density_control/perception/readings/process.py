"""A Gaussian process on a mesh, which learns its own scale, smoothness and noise.

Its precision is a polynomial in the mesh's Laplacian (Lindgren, Rue and Lindström, 2011). Each fit
moves the coefficients and the noise one step up the marginal likelihood (Wood and Fasiolo, 2017).
"""

from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.perception.readings.banded import Work
from swarm_density_control.perception.readings.mesh import Mesh

# Values are scaled to a variance of 1, and lengths are in cells.
_FIRST_STIFFNESS, _FIRST_NOISE = (0.003, 0.2, 3.0, 20.0), 0.01
_LEAST_STIFFNESS, _MOST_STIFFNESS = (1e-6, 1e-4, 1e-2, 1e-2), (0.05, 30.0, 1e3, 1e4)
_NOISE_BOUNDS = 1e-5, 10.0
# The most by which one fit multiplies or divides what it learns.
_LARGEST_STEP = 4.0
_FEWEST_TO_LEARN, _EAGER_FITS = 20, 10


class Fit(NamedTuple):
    """mean, variance: for each cell. noise: the variance of a value whose weight is 1."""

    mean: Floats
    variance: Floats
    noise: float


class Process:
    """stiffness: the weight of each power of the Laplacian. noise: as a share of the variance."""

    def __init__(self) -> None:
        self.stiffness: Floats = np.array(_FIRST_STIFFNESS)
        self.noise, self._fits = _FIRST_NOISE, 0

    @property
    def has_learnt(self) -> bool:
        """Until then, the noise may be far off."""
        return self._fits >= _EAGER_FITS / 2

    def fit(
        self, mesh: Mesh, cells: Integers, shares: Floats, value: Floats, weight: Floats
    ) -> Work[Fit]:
        """Each value was measured between `cells`, as `Mesh.around` gives them with `shares`."""
        level = float(np.average(value, weights=weight))
        scale = float(np.sqrt(np.average((value - level) ** 2, weights=weight)))
        if scale <= 1e-12 * abs(level):
            return Fit(np.full(mesh.size, np.median(value)), np.zeros(mesh.size), 0.0)
        value, precision, band = (value - level) / scale, weight / self.noise, mesh.band

        places, terms = zip(*mesh.powers, strict=True)
        scaled = [each * term for each, term in zip(self.stiffness, terms, strict=True)]
        prior = band.stored(np.concatenate(places), np.concatenate(scaled))
        yield
        pairs = band.place(cells[:, :, None], cells[:, None, :])
        products = shares[:, :, None] * shares[:, None, :]
        posterior = band.stored(pairs.ravel(), (precision[:, None, None] * products).ravel())
        posterior += prior
        pulls = np.zeros(mesh.size)
        np.add.at(pulls, cells, (precision * value)[:, None] * shares)
        yield
        mean = yield from band.invert(posterior, pulls)
        covariance, everywhere = posterior.ravel(), np.arange(mesh.size)
        variance = covariance[band.place(everywhere, everywhere)]
        fit = Fit(level + scale * mean, scale**2 * variance, scale**2 * self.noise)
        self._fits += len(value) >= _FEWEST_TO_LEARN
        # Learning doubles the work, so it soon comes only with every other fit.
        if not self._fits or (self._fits > _EAGER_FITS and self._fits % 2):
            return fit

        yield from band.invert(prior, pulls)
        explained = prior.ravel() - covariance
        expected = np.array([explained[where] @ entries for where, entries in mesh.powers])
        found = np.array([mean @ (matrix @ mean) for matrix in mesh.matrices])
        stiffness = self.stiffness * _step(expected, found)
        self.stiffness = np.clip(stiffness, _LEAST_STIFFNESS, _MOST_STIFFNESS)
        misfit = precision @ (value - (shares * mean[cells]).sum(axis=1)) ** 2
        freedom = len(value) - precision @ (covariance[pairs] * products).sum(axis=(1, 2))
        self.noise = float(np.clip(self.noise * _step(misfit, freedom), *_NOISE_BOUNDS))
        return fit


def _step(above: Floats, below: Floats) -> Floats:
    return np.clip(above / np.maximum(below, 1e-300), 1 / _LARGEST_STEP, _LARGEST_STEP)
