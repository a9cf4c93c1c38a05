import math

import numpy as np
import pytest
from support import wire

from swarm_density_control import InputError
from swarm_density_control.messages.grids import OCCUPANCY_GRID, decode_grid, encode_grid


def grid():
    message = wire.message_class(OCCUPANCY_GRID)(data=[0, 100, -1, 1, 2, 3])
    wire.set_header(message, 9, "map")
    info = message.info
    info.map_load_time.nanosec, info.width, info.height, info.resolution = 9, 3, 2, 0.25
    info.origin.position.x, info.origin.position.y = -1.5, 2.0
    return message


@pytest.mark.parametrize("big_endian", [False, True])
def test_a_grid_from_rclpy_comes_back_the_same(big_endian):
    frame, raster = decode_grid(wire.serialize(OCCUPANCY_GRID, grid(), big_endian))
    assert raster.values.tolist() == [[0, 1], [100, 2], [-1, 3]]
    assert (frame, tuple(raster.lower), raster.resolution) == ("map", (-1.5, 2), 0.25)
    assert wire.deserialize(OCCUPANCY_GRID, encode_grid(9, frame, raster)) == grid()


def test_the_resolution_is_the_decimal_that_was_meant():
    message = grid()
    message.info.resolution = 0.05
    assert decode_grid(wire.serialize(OCCUPANCY_GRID, message))[1].resolution == 0.05


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda info: setattr(info, "width", 4), "6 values for 4 × 2"),
        (lambda info: setattr(info, "resolution", 0.0), "resolution of 0"),
        (lambda info: setattr(info.origin.position, "x", math.nan), "not a finite number"),
        (lambda info: setattr(info.origin.orientation, "z", 0.1), "rotated by 0.199"),
        (lambda info: setattr(info.origin.orientation, "x", 1.0), "rotated"),
    ],
)
def test_a_grid_that_cannot_be_placed_is_refused(spoil, reason):
    message = grid()
    spoil(message.info)
    with pytest.raises(InputError, match=reason):
        decode_grid(wire.serialize(OCCUPANCY_GRID, message))[1].check("The map")


def test_a_grid_cut_anywhere_is_refused():
    payload = wire.serialize(OCCUPANCY_GRID, grid())
    for size in np.arange(len(payload) - 4):
        with pytest.raises(InputError, match="malformed"):
            decode_grid(payload[:size])
