"""The true field of a simulation, and the sensors that read it."""

from bisect import bisect_right
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.track import to_arena
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.perception.readings.places import Readings
from swarm_density_control.scenario.linked_files import is_yaml, linked_path, read_yaml
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.setting import Setting
from swarm_density_control.targets.files import check_file, open_picture, read_npy
from swarm_density_control.targets.grid_table import read_grid

_KEY = "simulator.field"
_SECONDS = Setting(float, 0.0, "", minimum=0)
_TABLE_ENDINGS = (".csv", ".tsv", ".txt")
_EXAMPLE = "- {file: before.csv, hold: 60}"


class TrueField:
    """Each step of a sequence is blended in during its `reach`, and then stays for its `hold`."""

    def __init__(self, scenario: Scenario) -> None:
        self._arena, path = Arena.of(scenario), Path(scenario.simulator.field)
        steps = _steps_in(path) if is_yaml(path) else [(path, 0.0, 0.0)]
        self._tables = [_table(file, scenario.dimension) for file, _, _ in steps]
        self._reach = [reach for _, reach, _ in steps]
        self._starts = [0.0, *accumulate(reach + hold for _, reach, hold in steps[:-1])]

    def at(self, position: Floats, time: float) -> Floats:
        """At positions in the arena, with shape (..., dimension)."""
        step = bisect_right(self._starts, time) - 1
        value, since = self._sample(step, position), time - self._starts[step]
        if step and since < self._reach[step]:
            value += (1 - since / self._reach[step]) * (self._sample(step - 1, position) - value)
        return value

    def _sample(self, step: int, position: Floats) -> Floats:
        table, arena = self._tables[step], self._arena
        place = (position - arena.lower) / arena.size * table.shape - 0.5
        mode = "grid-wrap" if arena.periodic else "nearest"
        return np.asarray(ndimage.map_coordinates(table, place.T, order=1, mode=mode).T)


class FieldSensors:
    """One reading in each period, from each robot that has a sensor."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.truth = scenario, TrueField(scenario)
        self._has_sensor = Fleet(scenario).each(lambda kind: bool(scenario.sensor_topic(kind)))
        self._random = np.random.default_rng([scenario.seed, 34])

    def read(self, position: Floats, is_alive: Flags, time: float) -> Readings:
        robot = np.flatnonzero(is_alive & self._has_sensor)
        value = self.truth.at(to_arena(self._scenario, position[robot]), time)
        value += self._random.normal(0, self._scenario.simulator.reading_noise, len(robot))
        return Readings(robot, value, np.full(len(robot), np.nan))


def check_field(scenario: Scenario) -> None:
    if scenario.simulator.field:
        TrueField(scenario)
    elif scenario.needs_readings:
        raise InputError(
            f"target.kind is readings, but {_KEY} is empty, so simulated robots have nothing to "
            "read. Name a picture or a table."
        )


def _steps_in(path: Path) -> list[tuple[Path, float, float]]:
    source = f"{_KEY} {path}"
    entries = read_yaml(path, source)
    if not (entries and isinstance(entries, list) and all(map(_is_step, entries))):
        raise InputError(
            f"{source} is not a list of steps, each with a file and at most reach and hold. "
            f"Write each like this: {_EXAMPLE}"
        )
    steps = []
    for number, entry in enumerate(entries, 1):
        try:
            reach, hold = (_SECONDS.check(key, entry.get(key, 0)) for key in ("reach", "hold"))
            if not reach + hold and number < len(entries):
                raise InputError("It would never be read. Give it seconds to reach or hold.")
        except InputError as error:
            raise InputError(f"Step {number} of {source}: {error}") from None
        steps.append((linked_path(path, entry["file"]), reach, hold))
    return steps


def _is_step(entry: Any) -> bool:
    has_file = isinstance(entry, dict) and isinstance(entry.get("file"), str)
    return has_file and entry.keys() <= {"file", "kind", "reach", "hold"}


def _table(path: Path, dimension: int) -> Floats:
    """Indexed [x, y, z]. A picture runs from 0 for white to 1 for black, as a target does."""
    check_file(path, _KEY)
    if path.suffix.lower() == ".npy":
        values = read_npy(path, _KEY)
    elif path.suffix.lower() in _TABLE_ENDINGS:
        try:
            values = read_grid(path, [])[::-1].T
        except InputError as error:
            raise InputError(f"{_KEY}: {error}") from None
    else:
        grey, opacity = np.asarray(open_picture(path, _KEY).convert("LA")).T / 255
        values = ((1 - grey) * opacity)[:, ::-1]
    if dimension == 1 and values.size in values.shape:
        values = values.ravel()
    if dimension == 3 and values.ndim == 2:
        values = values[..., None]
    if values.ndim != dimension or not values.size or not np.isfinite(values).all():
        raise InputError(
            f"{_KEY} {path} must have a finite number in every cell, and {dimension} dimensions, "
            f"like arena.size. Its shape is {values.shape}."
        )
    return values
