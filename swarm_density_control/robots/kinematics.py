"""Frames and speed limits."""

import numpy as np

from swarm_density_control.arrays import Floats


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def limit_length(vectors: Floats, limit: float) -> Floats:
    """Shorten the vectors that are longer than `limit`, keeping their direction."""
    if np.isinf(limit):
        return vectors
    return vectors * (limit / np.maximum(lengths(vectors), limit))[:, None]


def rotate(vectors: Floats, angle: Floats | None) -> Floats:
    """Turn each vector about z. On a line there is nothing to turn."""
    if angle is None or vectors.shape[1] == 1 or not angle.any():
        return vectors
    cos, sin = np.cos(angle), np.sin(angle)
    turned = vectors.copy()
    turned[:, 0] = cos * vectors[:, 0] - sin * vectors[:, 1]
    turned[:, 1] = sin * vectors[:, 0] + cos * vectors[:, 1]
    return turned


def wrap_angle(angle: Floats) -> Floats:
    return (angle + np.pi) % (2 * np.pi) - np.pi
