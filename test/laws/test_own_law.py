"""A user's law runs behind the same limits, and whatever it does wrong stops the robots."""

import runpy
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from support.installed_laws import EXAMPLE, install_laws

from swarm_density_control import Controller, InputError, Role, SwarmState, simulate
from swarm_density_control.design.theory import check_design
from swarm_density_control.report.verdict import judge
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.loop import Loop

SMALL = {
    "safety.command_timeout": 5,
    "swarm.count": 4,
    "target.kind": "gaussian",
    "duration": 6,
    "control.rate": 10,
}
STATE = SwarmState(np.array([[-1.0, 0], [1, 0], [0, 0.5], [0, -0.5]]))


def test_a_reckless_law_keeps_the_speed_limit_and_touches_nobody():
    def ram(situation):
        situation.position[:] *= -100  # It has only a copy.
        return situation.position

    keys = {"robot.radius": 0.1, "duration": 10, "safety.command_timeout": 1}
    result = simulate(scenario_from(SMALL | keys), law=ram)
    speed = np.linalg.norm(np.diff(result.position, axis=0), axis=2) / 0.1
    assert 0.19 < speed.max() < 0.2001
    assert result.summary["contacts"] == 0
    assert result.summary["closest_approach"] < 0.3


def test_a_class_keeps_its_state_over_a_change_and_chooses_who_leads():
    class InTurn:
        calls = 0

        def __call__(self, situation):
            self.calls += 1
            return np.ones((4, 2)), np.arange(4) == self.calls

    controller = Controller(scenario_from(SMALL | {"swarm.plastic_fraction": 0.75}), law=InTurn)
    for leader in ([1], [2], []):
        commands = controller.step(STATE, 0.1)
        assert np.flatnonzero(commands.role == Role.LEADER).tolist() == leader
        assert np.flatnonzero(commands.velocity.any(axis=1)).tolist() == leader
        controller.update({"target.sigma": 0.5})


@pytest.mark.parametrize(("charge", "has_failed"), [(1.0, False), (0.05, True)])
def test_a_first_call_may_be_slow_only_while_no_robot_moves(charge, has_failed):
    def slow(situation):
        threading.Event().wait(0.5)
        return 0 * situation.position

    values = {"docks.poses": [1.3, 0.7, 0], "safety.command_timeout": 0.2}
    controller = Controller(scenario_from(SMALL | values), law=slow)
    state = SwarmState(STATE.position, charge=np.array([charge, 1, 1, 1]))
    if has_failed:
        assert controller.step(replace(state, drivable=np.arange(4) == 0), 0.1).velocity.any()
    assert not controller.step(state, 0.1).velocity.any()
    assert ("gave no answer" in controller.law_failure) == has_failed


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError('division by zero') in test_own_law.py, line"),
        (lambda: np.array([[1, 1]] * 3 + [[np.nan, 1]]), "NaN"),
        (lambda: np.ones((2, 4)), "shapes (2, 4)"),
        (lambda: "fast", "no array of numbers"),
        (lambda: None, "shapes ()"),
        (lambda: threading.Event().wait(3), "gave no answer"),
    ],
)
def test_a_law_that_fails_stops_every_robot_until_a_reset(answer, words):
    def shaky(situation):
        return answer() if 0.15 < situation.time < 0.25 else np.ones((4, 2))

    limits = {"robot.max_acceleration": 0.1, "safety.command_timeout": 1}
    controller = Controller(scenario_from(SMALL | limits), law=shaky)
    moved = [controller.step(STATE, 0.1).velocity.any() for _ in range(5)]
    assert moved == [True, True, False, False, False]
    assert controller.warnings[0].startswith("The law shaky ")
    assert words in controller.warnings[0]
    controller.reset()
    assert controller.step(STATE, 0.1).velocity.any()


def test_a_law_that_is_always_too_slow_overruns():
    def slow(situation):
        time.sleep(0.01)
        return situation.position

    controller = Controller(scenario_from(SMALL | {"safety.command_timeout": 30}), law=slow)
    moved = [controller.step(STATE, 0.005).velocity.any() for _ in range(6)]
    assert moved == [True] * 4 + [False] * 2
    assert "overran" in controller.warnings[0]


def test_installed_laws_run_by_name_and_a_failure_is_the_verdict(tmp_path, monkeypatch):
    install_laws(tmp_path, monkeypatch)
    formed = simulate(scenario_from(SMALL | {"control.law": "nearest_points", "duration": 15}))
    assert formed.summary["placement_error"] < 1.4 < formed.metrics["placement_error"][0]
    scenario = scenario_from(SMALL | {"control.law": "short_lived", "duration": 15})
    verdict = judge(simulate(scenario), check_design(scenario))
    assert (verdict.tone, "short_lived raised" in verdict.reason) == ("bad", True)
    with pytest.raises(InputError, match="missing could not be loaded"):
        Controller(scenario_from({"control.law": "missing"}))
    with pytest.raises(InputError, match="must be installed as an entry point"):
        Controller(scenario_from({"control.law": "os:getcwd"}))


def in_the_corners(law):
    starts = {"simulator.start_positions": [-1, -0.5, 1, -0.5, -1, 0.5, 1, 0.5]}
    keys = {"control.law": law, "control.rate": 20, "robot.radius": 0, "swarm.diffusion": 0}
    return Loop(scenario_from(SMALL | starts | keys))


def test_an_installed_law_drives_the_step(tmp_path, monkeypatch):
    install_laws(tmp_path, monkeypatch)
    loop = in_the_corners("nearest_points")
    assert any(np.abs(loop.advance().plant.position[:, 0]).max() < 0.8 for _ in range(400))


def test_a_failed_law_stops_the_robots_and_is_named(tmp_path, monkeypatch):
    install_laws(tmp_path, monkeypatch)
    loop = in_the_corners("short_lived")
    assert not loop.run(3).commands.velocity.any()
    assert any("short_lived raised" in warning for warning in loop.step.warnings(loop.time))
    assert 1.2 <= loop.plant.position[:, 0].max() < 1.3


def test_the_example_is_short_and_compares_both_laws(capsys):
    assert len(EXAMPLE.read_text().splitlines()) < 30
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    ours, theirs = (float(line.split()[2]) for line in capsys.readouterr().out.splitlines())
    assert 0.97 < ours < theirs < 2
