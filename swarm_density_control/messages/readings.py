"""A sensor's readings, and the map that is made of them, as bytes."""

from collections.abc import Iterator, Sequence

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.track import to_world
from swarm_density_control.messages.cdr import Builder, Cursor
from swarm_density_control.messages.clouds import decode_cloud, encode_cloud
from swarm_density_control.messages.layout import Topics, in_3d
from swarm_density_control.perception.readings.field import Field
from swarm_density_control.perception.readings.mesh import mesh_of
from swarm_density_control.perception.readings.places import Readings
from swarm_density_control.scenario.reading_types import RANGE, READING_TYPES
from swarm_density_control.scenario.schema import Scenario

FIELD_TOPIC = "swarm/field"
# RViz colours by `intensity`, and shows no point that is at NaN. Single precision would lose the
# differences in a pressure or a gravity.
_FIELD_POINT = np.dtype(
    [*((name, "<f4") for name in ("x", "y", "z", "intensity")), ("mean", "<f8"), ("doubt", "<f8")]
)


def reading_topics(scenario: Scenario) -> Topics:
    names, types = [], []
    for _, _, kind in scenario.parts:
        names += kind.robot_topics(scenario.sensor_topic(kind))
        types += [kind.topics.reading_type] * kind.robot_count
    return Topics(names, types) if scenario.has_readings else Topics([], [])


def decode_readings(
    types: Sequence[str], robots: Sequence[int], payloads: Sequence[bytes], ros1: bool = False
) -> Readings:
    """`types` has one for each robot. A value is NaN if its message is malformed or has none."""
    value, stamp = np.full((2, len(robots)), np.nan)
    for type_name in {types[robot] for robot in robots}:
        rows = [row for row, robot in enumerate(robots) if types[robot] == type_name]
        value[rows], stamp[rows] = _decoded(type_name, [payloads[row] for row in rows], ros1)
    return Readings(np.array(robots, int), value, stamp)


def encode_readings(
    types: Sequence[str], stamp_ns: int, readings: Readings
) -> Iterator[tuple[int, bytes]]:
    for robot, value in zip(readings.robot.tolist(), readings.value.tolist(), strict=True):
        builder, (number, has_header) = Builder(), READING_TYPES[types[robot]]
        if has_header:
            builder.header(stamp_ns, "")
        if types[robot] == RANGE:
            builder.number("B", 0)
            builder.number("f", 0, -np.inf, np.inf)
        # After a header, a variance of 0 follows, which means that it is unknown.
        builder.number("d" if number == "f8" else "f", value, *[0] * has_header)
        yield robot, bytes(builder.data)


def encode_field(stamp_ns: int, frame: str, scenario: Scenario, field: Field) -> bytes:
    """A point for each cell, in the order of the arrays. Those in walls are at NaN."""
    mean, points = field.mean.ravel(), np.empty(field.mean.size, _FIELD_POINT)
    centres = in_3d(to_world(scenario, field.grid.points.reshape(len(mean), -1)))
    centres[np.isnan(mean)] = np.nan
    points["x"], points["y"], points["z"] = centres.T
    with np.errstate(over="ignore"):
        points["intensity"], points["mean"], points["doubt"] = mean, mean, field.doubt.ravel()
    return encode_cloud(stamp_ns, frame, points)


def decode_field(payload: bytes, scenario: Scenario) -> Field | None:
    """None unless it is a map of this scenario's arena."""
    grid = mesh_of(scenario).grid
    try:
        points = decode_cloud(payload).points
        return Field(points["mean"].reshape(grid.shape), points["doubt"].reshape(grid.shape), grid)
    except ValueError:
        return None


def _decoded(type_name: str, payloads: list[bytes], ros1: bool) -> tuple[Floats, Floats]:
    cursor, (number, has_header) = Cursor(payloads, ros1), READING_TYPES[type_name]
    stamp = cursor.header()[0] if has_header else np.zeros(len(payloads))
    with np.errstate(invalid="ignore"):
        if type_name == RANGE:
            cursor.skip(1)  # The kind of radiation.
            _, least, most, value = cursor.numbers(number, 4).astype(float).T
            # Beyond its limits a ranger has seen nothing. Some drivers leave the limits at 0.
            value = np.where((most > least) & ((value < least) | (value > most)), np.nan, value)
        else:
            value = cursor.numbers(number, 1).astype(float)[:, 0]
    return np.where(cursor.valid, value, np.nan), np.where(stamp == 0, np.nan, stamp)
