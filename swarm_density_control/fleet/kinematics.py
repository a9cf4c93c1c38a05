"""Frames and speed limits."""

import numpy as np

from swarm_density_control import compiled
from swarm_density_control.arrays import Flags, Floats


def lengths(vectors: Floats) -> Floats:
    if vectors.shape[-1] == 2:  # einsum is slow over rows this short.
        squares = vectors * vectors
        return np.sqrt(squares[..., 0] + squares[..., 1])
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def finite_rows(vectors: Floats) -> Flags:
    """Which vectors hold only finite numbers. It is quick to see that all do."""
    kernels = compiled.for_points(*vectors.shape)
    if kernels.all_finite(vectors) if kernels else np.isfinite(vectors).all():
        return np.ones(len(vectors), bool)
    return np.asarray(np.isfinite(vectors).all(axis=1))


def limit_length(vectors: Floats, limit: float | Floats) -> Floats:
    """Shorten the vectors that are longer than `limit`, keeping their direction."""
    if isinstance(limit, float) and limit == np.inf:
        return vectors
    if isinstance(limit, float) and (kernels := compiled.for_points(*vectors.shape)):
        return kernels.limit_length(vectors, limit)
    # In place and column by column, which halves the time for a million vectors.
    factor = lengths(vectors)
    if not isinstance(limit, float):
        limit = np.minimum(limit, np.finfo(factor.dtype).max)  # Some robots may have none.
    np.divide(limit, np.maximum(factor, limit, out=factor), out=factor)
    limited = np.empty_like(vectors, dtype=factor.dtype)
    np.multiply(vectors.T, factor, out=limited.T, order="C")
    return limited


def rotate(vectors: Floats, angle: Floats | None) -> Floats:
    """Turn each vector about z. On a line there is nothing to turn."""
    if angle is None or vectors.shape[1] == 1 or not angle.any():
        return vectors
    cos, sin = np.cos(angle), np.sin(angle)
    turned, x, y = vectors.copy(), vectors[:, 0], vectors[:, 1]
    turned[:, 0], turned[:, 1] = cos * x - sin * y, sin * x + cos * y
    return turned


def wrap_angle(angle: Floats) -> Floats:
    return (angle + np.pi) % (2 * np.pi) - np.pi
