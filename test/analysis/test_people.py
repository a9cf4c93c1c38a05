"""Results and recordings of runs among people."""

import pickle

import numpy as np
import pytest
from support.driving import RADIUS, bodies

from swarm_density_control import load_scenario
from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.recording.source import open_recording
from swarm_density_control.results import people_log
from swarm_density_control.results.people_log import Clearance, PeopleLog
from swarm_density_control.results.series import Series
from swarm_density_control.simulation.closed_loop import run_loop

TOUCHING = 0.3 + RADIUS


@pytest.mark.parametrize("robot_speed, is_to_blame", [(0.1, True), (0, False), (-0.1, False)])
def test_who_ran_into_whom_is_settled_at_the_first_touch(robot_speed, is_to_blame):
    clearance = Clearance(bodies(2))
    for time in np.arange(0, 2, 0.05):
        robots = np.array([[np.nan, np.nan], [robot_speed * time, 0]])
        clearance.add(time, robots, np.array([[1 - time, 0.1], [5, 5]]))
    found = clearance.summary(["a", "b"])
    assert found["least_clearance"] == pytest.approx(0.1 - TOUCHING, abs=0.005)
    assert found["time"] == pytest.approx(1 / (1 + robot_speed), abs=0.03)
    assert (found["robot"], found["touches"]) == ("b", 1)
    assert found["was_approaching"] == bool(found["touches_while_approaching"]) == is_to_blame


def test_a_long_run_among_people_keeps_its_nearest_passes_in_flat_memory(monkeypatch):
    monkeypatch.setattr(Series, "MOST", 10)
    monkeypatch.setattr(people_log, "_MOST_GAPS", 80)
    log, sizes = PeopleLog(bodies(1, changes={"topics.scan": "{name}/scan"}), 1.0, 0.0), []
    for time in range(1500):
        distance = {33: 0.5, 1234: 0.75}.get(time, 2.0)
        log.add(time, np.zeros((1, 2)), None, np.array([[distance, 0]]))
        sizes.append(len(pickle.dumps(log)))
    assert max(sizes[750:]) <= 1.05 * max(sizes[:750])
    least = log.clearance.least_until(np.array([100, 1200, 1300, 1500]))
    assert least + TOUCHING == pytest.approx([0.5, 2, 0.75, 2])
    assert log.people_at(np.array([1499])).tolist() == [[[2, 0]]]


@pytest.mark.parametrize(
    "source, other",
    [({}, {"safety.obstacle_radius": 0.6}), ({"topics.scan": "{name}/scan"}, {"topics.scan": ""})],
)
def test_a_what_if_run_sees_what_the_recorded_controller_saw(tmp_path, source, other):
    values = {
        "simulator.walkers": 3,
        "simulator.walker_noise": 0.02,
        "simulator.odometry_drift": 0,  # A recording holds what was measured, and not the truth.
        "control.rate": 10,
        "duration": 4,
        "metrics.bandwidth": 0.5,
    }
    scenario = load_scenario(
        "turtlebot3", values | source | {"simulator.obstacles": [0.6, -0.3, 0.9, 0.3]}
    )
    with SessionRecorder(tmp_path / "bag", scenario) as recorder:

        def record(step):
            recorder.on_sightings(step.time, step.seen)
            recorder.on_step(step.time, step.samples, step.commands, step.status)

        live = run_loop(scenario, record)
    with open_recording(tmp_path / "bag") as recording:
        again = analyze(recording, settings={"seed": scenario.seed})
        changed = analyze(recording, settings=other)
    assert again.summary["what_if"]["velocity_max_difference"] < 1e-6
    assert changed.summary["what_if"]["velocity_max_difference"] > 0.02
    # A recording's poses are taken to be noisy, so its speeds are means over a longer time.
    for result in (again, live):
        del result.summary["people"]["approach_speed"]
    assert again.summary["people"] == pytest.approx(live.summary["people"])
    np.testing.assert_allclose(again.people[:-1], live.people[: len(again.people) - 1], atol=1e-5)
    assert bool(again.marks and len(again.marks[-1][1])) == bool(source)
