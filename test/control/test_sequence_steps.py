"""Steps that wait for their shape, sequences that loop, and the verdict of a running swarm."""

from concurrent.futures import Executor, Future

import numpy as np
import pytest
import yaml

from swarm_density_control import Controller, InputError, SwarmState
from swarm_density_control.laws.transport.stage import Stage
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.closed_loop import run_loop
from swarm_density_control.simulation.loop import Loop
from swarm_density_control.targets.target import Target

SWARM = {
    "arena.size": [3, 2], "arena.cells": [24, 16], "swarm.count": 2, "control.law": "transport",
    "control.rate": 5, "control.leader_ratio": 100, "robot.max_speed": 0.5, "robot.radius": 0.05,
    "safety.command_timeout": 0.5, "safety.motion_check": "off",
    "simulator.start_positions": [0, -0.5, 0, 0.5],
}  # fmt: skip
LEFT, RIGHT = ({"kind": "gaussian", "centers": [x, 0], "sigma": 0.25} for x in (-0.9, 0.9))
WAIT = {"until": "formed"}


def sequence(folder, *steps):
    (file := folder / "steps.yaml").write_text(yaml.safe_dump(list(steps)))
    return {"target.kind": "sequence", "target.file": str(file)}


def keys(target, prefix=""):
    return {f"{prefix}target.{key}": value for key, value in target.items()}


class Later(Executor):
    """Does its jobs only when it is told to."""

    def __init__(self):
        self.jobs = []

    def submit(self, job):
        self.jobs.append((job, future := Future()))
        return future

    def work(self):
        while self.jobs:
            job, future = self.jobs.pop()
            future.set_result(job())


def watched(changes):
    loop = Loop(scenario_from(SWARM | changes))
    loop.step.controller.watch.worker = Later()
    return loop, loop.step.controller.watch


def judged_after(loop, seconds):
    watch = loop.step.controller.watch
    for _ in range(seconds):
        loop.run(0.8)
        watch.worker.work()
        loop.advance()
    return watch.verdict


def test_each_step_waits_for_its_shape_and_then_holds(tmp_path):
    steps = sequence(tmp_path, LEFT | WAIT | {"hold": 2}, RIGHT | WAIT, {"kind": "home"})
    shapes = run_loop(scenario_from(SWARM | steps | {"duration": 16})).summary["shapes"]
    assert [shape["grade"] for shape in shapes] == ["formed"] * 3
    assert shapes[0]["time_to_form"] > 1
    assert shapes[0]["end"] - shapes[0]["stood"][0][0] == pytest.approx(2.3, abs=0.6)
    assert shapes[2]["judged_by"] == "distance_from_home"


def test_a_step_that_cannot_form_does_not_wait_for_ever(tmp_path):
    tiny = LEFT | WAIT | {"sigma": 0.02}
    loop = Loop(scenario_from(SWARM | sequence(tmp_path, tiny, RIGHT) | {"robot.radius": 0.15}))
    assert loop.run(9).plant.position[:, 0].max() < -0.5
    assert loop.run(14).plant.position[:, 0].min() > 0.3


def test_a_loop_starts_again_and_a_live_sequence_at_its_first_step(tmp_path):
    steps = sequence(tmp_path, LEFT | {"reach": 1, "hold": 1}, RIGHT | {"hold": 3})
    target = Target.of(scenario_from(SWARM | steps | {"target.loop": True}))
    assert [Stage.at(target, time).number for time in (1, 3, 5.5, 8, 11)] == [0, 1, 0, 1, 0]
    assert Stage.at(target, 5.5).arrival == 6

    controller = Controller(scenario_from(SWARM))
    controller.step(SwarmState(np.array([(0.0, -0.5), (0, 0.5)])), dt=10)
    controller.update(steps)
    assert controller.time == 0


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (LEFT | {"until": "done"}, "until"),
        (LEFT, "never be shown"),
        ({"kind": "charge", "hold": 1}, "no docks"),
    ],
)
def test_a_bad_step_is_refused(tmp_path, step, words):
    with pytest.raises(InputError, match=words):
        Controller(scenario_from(SWARM | sequence(tmp_path, step) | {"target.loop": True}))


def test_no_answer_about_the_last_shape_outlives_a_change():
    loop, watch = watched(keys(LEFT))
    assert judged_after(loop, 5).is_formed
    loop.run(3)
    assert watch.worker.jobs
    loop.step.change(keys(RIGHT))
    assert not watch.verdict.is_formed
    watch.worker.work()
    loop.advance()
    assert not watch.verdict.is_formed
    assert judged_after(loop, 7).is_formed


def test_the_swarm_is_formed_only_when_each_team_is():
    team = {"teams.b.names": ["robot_1"], "teams.b.control.speed_scale": 0.05}
    loop, _ = watched(keys(LEFT) | team | keys(RIGHT, "teams.b."))
    verdict = judged_after(loop, 5)
    assert not verdict.is_formed
    assert not verdict.is_stuck
    assert verdict.reason.startswith("In teams.b: ")
    loop.step.change({"teams.b.control.speed_scale": 1})
    assert judged_after(loop, 4).is_formed


def test_a_shape_that_is_too_small_is_said_to_be():
    loop, _ = watched(keys(LEFT | {"sigma": 0.02}) | {"robot.radius": 0.15})
    verdict = judged_after(loop, 20)
    assert verdict.is_stuck
    assert "too small" in verdict.reason
