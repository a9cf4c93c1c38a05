"""Floor plans for tests: boxes, and Nav2 maps written to disk."""

import numpy as np
import yaml
from hypothesis import strategies as st
from PIL import Image

from swarm_density_control.scenario.files import scenario_from


def wall_with_doors(*doors, x=0.0, thickness=0.04, height=2.0):
    """Boxes of a wall across a centred arena. A door is its lowest and its highest y."""
    ends = [-height / 2, *(y for door in doors for y in door), height / 2]
    pairs = zip(ends[::2], ends[1::2], strict=True)
    return [n for low, high in pairs for n in (x - thickness / 2, low, x + thickness / 2, high)]


def rooms(obstacles, values=None):
    return scenario_from({"arena.size": [3.2, 2], "arena.obstacles": obstacles, **(values or {})})


@st.composite
def cluttered_rooms(draw):
    """An off-centre room in 2D or 3D, with a few boxes that may be thin, overlap or stick out."""
    dimension, random = draw(st.integers(2, 3)), np.random.default_rng(draw(st.integers(0, 2**32)))
    size, center = np.array([3.0, 2.0, 1.5])[:dimension], np.array([10.0, -4.0, 1.0])[:dimension]
    middles = center + size * random.uniform(-0.5, 0.5, (4, dimension))
    halves = size * 0.6 * random.random((4, dimension)) ** 4 + 0.001
    return scenario_from(
        {
            "arena.size": size.tolist(),
            "arena.center": center.tolist(),
            "arena.obstacles": np.hstack([middles - halves, middles + halves]).ravel().tolist(),
            "arena.cells": [15, 11, 6][:dimension],
            "control.bandwidth": 0.3,
        }
    )


def write_map(folder, pixels, image="room.pgm", **changes):
    """`pixels` are rows from the top. A change to None leaves that field out."""
    Image.fromarray(np.asarray(pixels, np.uint8)).save(folder / image)
    fields = {
        "image": image, "resolution": 0.5, "origin": [-1.0, 2.0, 0.0], "negate": 0,
        "occupied_thresh": 0.65, "free_thresh": 0.196, **changes,
    }  # fmt: skip
    path = folder / "room.yaml"
    path.write_text(yaml.safe_dump({k: v for k, v in fields.items() if v is not None}))
    return path
