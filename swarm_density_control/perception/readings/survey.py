"""The map of what the robots read, kept up to date a little in each step."""

import math

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.track import to_arena
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.fleet.roster import some_of
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.perception.readings.banded import Work
from swarm_density_control.perception.readings.field import Field
from swarm_density_control.perception.readings.mesh import mesh_of
from swarm_density_control.perception.readings.process import Fit, Process
from swarm_density_control.perception.readings.sensors import Sensors
from swarm_density_control.perception.readings.visits import Visits
from swarm_density_control.scenario.schema import Scenario

# Slices of a fit in each second, and the fewest seconds from the start of a fit to the next.
_SLICES_PER_SECOND, _FIT_PERIOD = 30.0, 2.0
# A band that is wider than this has longer slices, and so gets fewer.
_USUAL_WIDTH = 96
# Seconds in which a visit's weight falls to 1/e, and the least number of sweeps of the floor.
_MEMORY, _SWEEPS = 300.0, 3
# Memories after which a visit is dropped.
_OLDEST = 8
# Readings in one visit share an error, so that very many count for as much as this number.
_MOST_WORTH = 10.0
# A field has changed if more than so many visits differ by so many deviations from the ones before.
_CHANGED_VISITS, _CHANGED, _RECALL = 1.5, 4.5, 0.9
# The share of its weight that a visit keeps after a change, until a new one replaces it.
_OUTDATED_WORTH = 0.01
# In cells: how far around it a visit explores, and replaces those that are outdated.
_REACH = 3
# No sensor gives more than this, and its square is finite.
_LARGEST = 1e100


class Survey:
    """It reads no clock: its time is the sum of the steps' lengths.

    field: the newest estimate. Each one is a new object.
    unexplored: over the arena, 1 where no fresh visit is near, and NaN in walls.
    changed_at: when the field was last found to have changed. Earlier visits are outdated.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._mesh, self._process = scenario, mesh_of(scenario), Process()
        self._sensors = Sensors(scenario.robot_count, scenario.dimension)
        self._visits, self._new = Visits.none(scenario.dimension), list[Visits]()
        self._work: Work[None] | None = None
        self._fit: Fit | None = None
        self.time, self._begun_at, self._slices = 0.0, -math.inf, 0.0
        self.changed_at, self._differences = -math.inf, 0.0
        self._show_nothing()

    def follow(self, scenario: Scenario) -> None:
        """Take from a live change who is present, and the map."""
        before, self._scenario = self._scenario, scenario
        if scenario is before:
            return
        if scenario.swarm != before.swarm:
            self._sensors.forget(before.missing_rows + scenario.missing_rows, self.time)
        if (mesh := mesh_of(scenario)) is not self._mesh:
            self._mesh, self._work, self._fit = mesh, None, None

    def observe(self, state: SwarmState, dt: float) -> None:
        """Take in one step's readings, and do its share of the work."""
        self.time += dt
        if state.reading is not None:
            self._read(state, state.reading)
        if not self._work and self.time - self._begun_at >= _FIT_PERIOD - 1e-6:
            self._work, self._begun_at, self._slices = self._update(), self.time, 0.0
        self._slices += _SLICES_PER_SECOND * dt * min(1, _USUAL_WIDTH / self._mesh.band.width)
        while self._work and self._slices >= 1:
            self._slices -= 1
            if next(self._work, self) is self:
                self._work = None

    def finish(self) -> None:
        """Bring the map up to date at once."""
        for work in filter(None, (self._work, self._update())):
            list(work)
        self._work = None

    def warnings(self, names: tuple[str, ...] = ()) -> list[str]:
        """`names` take the place of the scenario's."""
        scenario, sensors = self._scenario, self._sensors
        fleet = Fleet(scenario)
        has_sensor = sensors.has_spoken | fleet.each(lambda kind: bool(scenario.sensor_topic(kind)))
        has_sensor |= not (scenario.has_readings or has_sensor.any())  # Someone must have one.
        is_silent = sensors.is_silent(self.time) & has_sensor
        troubles = {
            "its sensor is stuck at one value, and is left out of the map. Restart or replace "
            "it.": sensors.is_stuck & ~is_silent,
            "its sensor is silent, so it adds nothing to the map. Check the sensor, "
            "topics.reading and topics.reading_type.": is_silent,
        }
        return [
            f"{some_of(names or scenario.robot_names, robots)}: {advice}"
            for advice, flags in troubles.items()
            if len(robots := np.flatnonzero(flags & fleet.present))
        ]

    def _read(self, state: SwarmState, reading: Floats) -> None:
        place = state.position if state.reading_position is None else state.reading_position
        robot = np.flatnonzero((np.abs(reading) < _LARGEST) & finite_rows(place))
        if len(robot):
            position = to_arena(self._scenario, place[robot])
            sound = self._sensors.believed(robot, reading[robot].astype(float), position, self.time)
            self._new.append(sound.part(self._mesh.grid.arena.contains(sound.position)))

    def _update(self) -> Work[None]:
        mesh, memory = self._mesh, self._memory()
        new, self._new = Visits.joined([self._visits.part(np.zeros(0, int)), *self._new]), []
        old, new = self._visits, new.merged(mesh)
        # Changes come second, because a sensor that sticks would pass for one.
        visits = self._sensors.without_stuck(Visits.joined([old, new]), mesh)
        self._visits = visits = visits.part(visits.time > self.time - _OLDEST * memory)
        yield
        if self._fit and self._process.has_learnt and len(new.time):
            self._look_for_change(visits, new.time.min(), self._fit)
        is_outdated, cell = visits.time < self.changed_at, mesh.cell_at(visits.position)
        is_replaced = is_outdated & mesh.near(cell[~is_outdated], _REACH)[cell]
        self._visits = visits = visits.part(~is_replaced).newest(mesh)
        if not len(visits.time):
            self._show_nothing()
            return
        yield
        cells, shares = mesh.around(visits.position)
        age, is_outdated = self.time - visits.time, visits.time < self.changed_at
        weight = _worth(visits) * np.exp(-age / memory) * np.where(is_outdated, _OUTDATED_WORTH, 1)
        try:
            fit = yield from self._process.fit(mesh, cells, shares, visits.value, weight)
        except np.linalg.LinAlgError:  # Rounding defeats a prior that has become too stiff.
            self._process = Process()
            return
        self._fit = fit
        self.field = Field(mesh.laid_out(fit.mean), mesh.laid_out(fit.variance**0.5), mesh.grid)
        self.unexplored = mesh.laid_out(~mesh.near(cells[(age < memory) & ~is_outdated], _REACH))

    def _look_for_change(self, visits: Visits, new_since: float, fit: Fit) -> None:
        """Compare each new visit with the one before it in its cell."""
        visits = visits.part(visits.time >= self.changed_at)
        mesh, is_new = self._mesh, visits.time >= new_since
        cell = mesh.cell_at(visits.position)
        order = np.lexsort((visits.time, cell))
        is_pair = (np.diff(cell[order]) == 0) & is_new[order[1:]] & ~is_new[order[:-1]]
        earlier, later = order[:-1][is_pair], order[1:][is_pair]
        before, after = visits.part(earlier), visits.part(later)
        way = lengths(mesh.grid.arena.shortest(after.position - before.position))
        slope = self._steepest(fit, cell[later]) / mesh.grid.spacing.min()
        allowed = fit.noise * (1 / _worth(before) + 1 / _worth(after)) + (slope * way / 2) ** 2
        has_changed = (after.value - before.value) ** 2 > _CHANGED**2 * allowed
        has_changed &= ~self._sensors.is_repeating[after.robot]
        # Slow sensors give few pairs at a time, so a difference counts for the next ones too.
        self._differences = self._differences * _RECALL ** len(later) + has_changed.sum()
        if self._differences > _CHANGED_VISITS:
            self.changed_at, self._differences = new_since, 0.0

    def _steepest(self, fit: Fit, cells: Integers) -> Floats:
        """The largest step of the map from each of these cells to a neighbour."""
        rows = self._mesh.matrices[1][cells].tocoo()
        steps = np.zeros(len(cells))
        np.maximum.at(steps, rows.row, np.abs(fit.mean[rows.col] - fit.mean[cells[rows.row]]))
        return steps

    def _memory(self) -> float:
        """A large floor must not be forgotten before the robots can come back."""
        scenario, spacing = self._scenario, self._mesh.grid.spacing.min()
        way = spacing * self._mesh.size / (_REACH + 1) ** (scenario.dimension - 1)
        speed = scenario.bulkiest.max_speed * max(scenario.present_count, 1)
        return max(_MEMORY, _SWEEPS * way / speed)

    def _show_nothing(self) -> None:
        mesh = self._mesh
        self.unexplored = mesh.laid_out(np.ones(mesh.size))
        self.field = Field(np.nan * self.unexplored, np.inf * self.unexplored, mesh.grid)


def _worth(visits: Visits) -> Floats:
    """Each visit's weight, where that of a single reading is about 1."""
    return visits.readings / (1 + visits.readings / _MOST_WORTH)
