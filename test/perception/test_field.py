"""The map that readings make, with points that bounce around a 3 × 2 m floor."""

import numpy as np
import pytest
from scipy.optimize import minimize

from swarm_density_control import SwarmState, load_scenario
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.grid import Grid
from swarm_density_control.perception.readings.field import Field
from swarm_density_control.perception.readings.mesh import mesh_of
from swarm_density_control.perception.readings.process import Process
from swarm_density_control.perception.readings.survey import Survey

WALL = {"arena.obstacles": [-0.02, -1.0, 0.02, 1.0]}
LINE = {"arena.size": [6.0]}


def scenario_of(changes=None):
    values = {"arena.size": [3.0, 2.0], "swarm.count": 4, "target.kind": "uniform"}
    values |= {"robot.model": "holonomic", "robot.radius": 0}
    return load_scenario("demo", values | (changes or {}))


def hill(place, top=(0.7, 0.3)):
    return np.exp(-((place - top) ** 2).sum(axis=-1) / 0.32)


class Rovers:
    def __init__(self, changes=None, lower=(-1.45, -0.95), upper=(1.45, 0.95)):
        self.survey, self.random = Survey(scenario_of(changes)), np.random.default_rng(1)
        self.lower, self.upper = np.array(lower), np.array(upper)
        self.position = self.random.uniform(lower, upper, (4, 2))
        turn = np.array([0.5, 2.1, 4.0, 5.3])
        self.step = 0.08 * np.column_stack([np.cos(turn), np.sin(turn)])

    def drive(self, read, steps=120, noise=0.03):
        for _ in range(steps):
            ahead = self.position + self.step
            self.step[(ahead < self.lower) | (ahead > self.upper)] *= -1
            self.position = self.position + self.step
            reading = read(self.position) + self.random.normal(0, noise, 4)
            self.survey.observe(SwarmState(self.position, reading=reading), 0.2)
        return self.survey.field


def error_of(field, truth):
    return np.sqrt(np.nanmean((field.mean - truth(field.grid.points)) ** 2))


def finished(work):
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def dense_prior(mesh, stiffness):
    laplacian = mesh.matrices[1].toarray()
    terms = [each * np.linalg.matrix_power(laplacian, at) for at, each in enumerate(stiffness)]
    return np.linalg.inv(sum(terms))


def samples(mesh, count):
    random, arena = np.random.default_rng(0), mesh.grid.arena
    position = random.uniform(arena.lower, arena.upper, (count, arena.dimension))
    value = np.sin(2 * position.sum(axis=1)) + random.normal(0, 0.1, count)
    cells, shares = mesh.around(position)
    between = np.zeros((count, mesh.size))
    np.add.at(between, (np.arange(count)[:, None], cells), shares)
    return cells, shares, between, value


@pytest.mark.parametrize("changes", [WALL, LINE | {"arena.boundary": "periodic"}])
def test_a_fit_is_that_of_a_dense_gaussian_process(changes):
    mesh, process = mesh_of(scenario_of(changes)), Process()
    cells, shares, between, value = samples(mesh, 60)
    prior, noise = value.var() * dense_prior(mesh, process.stiffness), value.var() * process.noise
    fit = finished(process.fit(mesh, cells, shares, value, np.ones(60)))
    gain = np.linalg.solve(between @ prior @ between.T + noise * np.eye(60), between @ prior).T
    assert fit.mean == pytest.approx(value.mean() + gain @ (value - value.mean()), abs=1e-7)
    assert fit.variance == pytest.approx(np.diag(prior - gain @ between @ prior), rel=1e-6)


def test_learning_reaches_the_most_likely_prior_and_noise():
    mesh, process = mesh_of(scenario_of(LINE)), Process()
    cells, shares, between, value = samples(mesh, 50)
    scaled = (value - value.mean()) / value.std()

    def surprise(logs):
        prior = dense_prior(mesh, np.exp(logs[:4]))
        covariance = between @ prior @ between.T + np.exp(logs[4]) * np.eye(50)
        return (np.linalg.slogdet(covariance)[1] + scaled @ np.linalg.solve(covariance, scaled)) / 2

    first = np.log([*process.stiffness, process.noise])
    for _ in range(30):
        finished(process.fit(mesh, cells, shares, value, np.ones(50)))
    best = minimize(surprise, first, method="L-BFGS-B", bounds=[(-9, 9)] * 5).fun
    assert surprise(np.log([*process.stiffness, process.noise])) < best + 0.5 < surprise(first) - 2


def test_the_map_is_the_same_in_any_unit_and_its_doubt_is_honest():
    plain = Rovers().drive(hill)
    assert error_of(plain, hill) < 0.04
    assert np.linalg.norm(plain.peak - (0.7, 0.3)) < 0.2
    assert 0.6 < np.mean(abs(plain.mean - hill(plain.grid.points)) < plain.doubt) < 0.9
    tiny = Rovers().drive(lambda place: 1e-6 * hill(place) - 5, noise=3e-8)
    assert (tiny.mean + 5) * 1e6 == pytest.approx(plain.mean, abs=1e-4)
    assert tiny.doubt * 1e6 == pytest.approx(plain.doubt, abs=1e-4)


def test_a_constant_field_has_no_stuck_sensor():
    rovers = Rovers()
    field = rovers.drive(lambda place: np.full(4, -7.3), 60, noise=0)
    assert (field.mean == -7.3).all()
    assert not rovers.survey.warnings()


def test_nothing_leaks_through_a_thin_wall():
    rovers = Rovers(
        WALL, [[-1.4, -0.9]] * 2 + [[0.1, -0.9]] * 2, [[-0.1, 0.9]] * 2 + [[1.4, 0.9]] * 2
    )
    field = rovers.drive(lambda place: 1.0 * (place[:, 0] > 0), 60)
    assert np.nanmax(abs(field.mean - (field.grid.points[..., 0] > 0))) < 0.1


def test_spikes_and_gaps_leave_no_trace():
    random = np.random.default_rng(2)

    def read(place):
        wild = random.choice([0, 65535, -3, np.nan, np.inf], 4, p=[0.7, 0.03, 0.02, 0.2, 0.05])
        return hill(place) + wild

    assert error_of(Rovers().drive(read), hill) < 0.05


def test_a_source_is_found_again_and_the_memory_stays_bounded():
    rovers = Rovers()
    rovers.drive(hill)
    assert rovers.survey.changed_at == -np.inf
    field = rovers.drive(moved := lambda place: hill(place, (-0.8, -0.4)), 200)
    assert error_of(field, moved) < 0.05
    visits = rovers.survey._visits
    assert np.bincount(mesh_of(scenario_of()).cell_at(visits.position)).max() == 3


def test_a_fit_that_fails_keeps_the_map_and_the_next_one_works():
    rovers = Rovers()
    before = rovers.drive(hill, 29)
    rovers.survey._process.stiffness *= -1
    assert rovers.drive(hill, 8) is before
    assert rovers.drive(hill, 12) is not before


def test_old_readings_fade():
    rovers = Rovers()
    fresh = rovers.drive(hill, 60)
    rovers.survey.observe(SwarmState(rovers.position), 1.0)
    rovers.survey.observe(SwarmState(rovers.position), 1500.0)
    rovers.survey.finish()
    assert rovers.survey.field.doubt.mean() > 1.5 * fresh.doubt.mean()


@pytest.mark.parametrize("value", [0.4, 50.0])
def test_a_stuck_or_silent_sensor_is_named_and_left_out(value):
    rovers = Rovers({"topics.reading": "{name}/heat"})
    rovers.drive(hill, 40)

    def read(place):
        return np.r_[hill(place[:2]) + rovers.random.normal(0, 0.03, 2), value, np.nan]

    field = rovers.drive(read, 100, noise=0)
    stuck, silent = rovers.survey.warnings()
    assert stuck.startswith("robot_2: its sensor is stuck")
    assert silent.startswith("robot_3: its sensor is silent")
    assert error_of(field, hill) < 0.06
    rovers.drive(hill, 2)
    assert not rovers.survey.warnings()


def test_darkness_is_no_stuck_sensor_but_one_that_reads_it_in_the_light_is():
    rovers = Rovers()

    def light(place):
        return np.maximum(place[:, 0] + rovers.random.normal(0, 0.03, 4), 0)

    rovers.drive(light, 100, noise=0)
    assert not rovers.survey.warnings()
    rovers.drive(lambda place: light(place) * [1, 1, 0, 1], 100, noise=0)
    (warning,) = rovers.survey.warnings()
    assert warning.startswith("robot_2: its sensor is stuck")


def test_noise_on_a_broad_top_does_not_move_the_peak_and_a_second_hill_does_not_pull_it():
    grid = Grid(Arena(np.array([6.0, 4.0]), np.zeros(2), False), (60, 40))
    hills = [np.exp(-((grid.points - (x, 0.05)) ** 2).sum(axis=-1) / 2) for x in (1.55, -2.05)]
    mean = np.maximum(hills[0], 0.99 * hills[1])
    mean[48, 20] += 0.05  # 0.3 m from the true peak.
    mean[:, 0] = np.nan
    assert Field(mean, np.full(mean.shape, 0.04), grid).peak == pytest.approx(
        (1.55, 0.05), abs=0.02
    )


def test_the_peak_lies_between_cells_and_doubtful_ones_hardly_pull_it():
    grid = Grid(Arena(np.array([6.0, 4.0]), np.zeros(2), False), (48, 32))
    x = grid.points[..., 0]
    mean, doubt = np.exp(-((grid.points - (2.5, 0)) ** 2).sum(axis=-1)), np.full(x.shape, 0.01)
    assert Field(mean, doubt, grid).peak == pytest.approx((2.5, 0), abs=0.01)
    mean[x > 2.7], doubt[x > 2.7] = mean[x > 2.7] / mean[x > 2.7].max() * 1.03, 0.03
    assert Field(mean, doubt, grid).peak == pytest.approx((2.5, 0), abs=0.03)
