"""`placement_error` against closed forms, and the verdict that rests on it."""

import numpy as np
import pytest

from swarm_density_control import InputError, score
from swarm_density_control.design.findings import findings_of
from swarm_density_control.design.law_choice import law_advice
from swarm_density_control.design.theory import check_design
from swarm_density_control.fleet.holds import Hold
from swarm_density_control.fleet.state import ControlStatus
from swarm_density_control.report.verdict import judge
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.scenario.files import scenario_from

LINE = {"arena.size": [4.0], "swarm.count": 4}
BEST = np.array([[-1.5], [-0.5], [0.5], [1.5]])


def watch(scenario, position_at, seconds=20, held=()):
    monitor, holds = RunMonitor(scenario, seconds), np.zeros(scenario.robot_count, np.uint8)
    holds[list(held)] = Hold.FROZEN
    for time in np.arange(10 * seconds + 1) / 10:
        monitor.step(time, position_at(time), 0 * holds, ControlStatus(time, holds))
    result = monitor.result(seconds)
    return result, judge(result, check_design(scenario))


def ring_of(folder):
    x, y = np.meshgrid(np.linspace(-3, 3, 150), np.linspace(-2, 2, 100), indexing="ij")
    np.save(folder / "ring.npy", 1.0 * (abs(np.hypot(x, y) - 1.5) < 0.07))
    return {"arena.size": [6, 4], "target.kind": "grid", "target.file": str(folder / "ring.npy")}


@pytest.mark.parametrize("shift", [0, 0.2, 0.5])
def test_a_shift_on_a_line_adds_its_square(shift):
    position = np.vstack([BEST + shift, [np.nan]])
    expected = np.sqrt(1 + 12 * shift**2)
    assert score(scenario_from(LINE), position)["placement_error"] == pytest.approx(expected, 0.005)


def test_a_large_swarm_has_no_placement_error_and_bad_positions_are_refused():
    scores = score(scenario_from(LINE), np.linspace([-2], [2], 500))
    assert scores["placement_error"] is None
    assert scores["shape_error"] < 1e-3
    for position in ([1, 2], np.zeros((4, 2)), "here"):
        with pytest.raises(InputError, match=r"shape \(robots, 1\)"):
            score(scenario_from(LINE), position)


def test_the_time_to_form_is_when_the_error_last_falls_within_its_bound():
    result, verdict = watch(scenario_from(LINE), lambda time: BEST + max(0.5 - time / 20, 0))
    crossing = 20 * (0.5 - np.sqrt((1.25**2 - 1) / 12))
    assert result.summary["time_to_form"] == pytest.approx(crossing, abs=0.15)
    assert result.metrics["placement_error"][[0, -1]] == pytest.approx([2, 1], abs=0.01)
    assert verdict.tone == "good"


def test_one_robot_off_the_shape_is_named_and_is_no_success(tmp_path):
    angle = np.arange(8) * np.pi / 4
    position = 1.5 * np.column_stack([np.cos(angle), np.sin(angle)])
    position[3] *= 2 / 3
    _, verdict = watch(scenario_from(ring_of(tmp_path) | {"swarm.count": 8}), lambda _: position, 2)
    assert (verdict.tone, "came close" in verdict.headline) == ("mixed", True)
    assert verdict.concerns[0].startswith("Off the shape: robot_3 (0.4")


def test_three_robots_on_two_distant_blobs_can_still_succeed():
    blobs = {"target.kind": "gaussian", "target.centers": [-1.5, 1.5], "target.sigma": 0.1}
    position = np.array([[-1.5], [1.3], [1.5]])
    result, verdict = watch(scenario_from(LINE | blobs | {"swarm.count": 3}), lambda _: position, 1)
    assert result.summary["placement_error"] == pytest.approx(1, abs=0.05)
    assert verdict.tone == "good"


def test_each_shape_of_a_sequence_is_judged_by_itself(tmp_path):
    steps = "- {kind: uniform, hold: 5}\n- {kind: gaussian, sigma: 0.1, reach: 2, hold: 3}"
    (file := tmp_path / "steps.yaml").write_text(steps)
    scenario = scenario_from(LINE | {"target.kind": "sequence", "target.file": str(file)})
    result, verdict = watch(scenario, lambda time: BEST + (time < 2), 10)
    first, second = result.summary["shapes"]
    assert (first["step"], first["end"], first["time_to_form"]) == (1, 5, 2)
    assert (second["start"], second["time_to_form"], len(second["off_shape"])) == (5, None, 4)
    assert verdict.headline == "The swarm formed 1 of 2 shapes."


@pytest.mark.parametrize(("place", "blocks"), [((0, 0.7), True), ((-0.3, 0), False)])
def test_a_held_robot_in_a_door_is_named(place, blocks):
    plan = {"arena.obstacles": [-0.05, -1, 0.05, 0.4], "robot.radius": 0.12, "swarm.count": 2}
    _, verdict = watch(scenario_from(plan), lambda _: np.array([place, (1, 0)]), 2, held=[0])
    assert any("robot_0 blocks a passage" in concern for concern in verdict.concerns) == blocks


def test_a_thin_ring_has_room_for_centres_and_a_warning_names_its_step(tmp_path):
    ring = ring_of(tmp_path) | {"robot.radius": 0.175, "safety.margin": 0.08}
    assert not findings_of(scenario_from(ring | {"swarm.count": 12})).warnings
    assert "no room" in findings_of(scenario_from(ring | {"swarm.count": 40})).warnings[0]
    steps = "- {kind: grid, file: ring.npy, hold: 5}\n- {kind: gaussian, sigma: 0.2, hold: 5}"
    (file := tmp_path / "steps.yaml").write_text(steps)
    show = {"target.kind": "sequence", "target.file": str(file), "swarm.count": 12}
    (warning,) = findings_of(scenario_from(ring | show)).warnings
    assert warning.startswith("Step 2 of the sequence: The target is too tight")


def test_check_recommends_a_law_and_names_keys_that_do_nothing():
    assert "control.law=transport" in law_advice(scenario_from({"swarm.count": 12}))
    assert "This scenario uses it" in law_advice(scenario_from({"swarm.count": 500}))
    scenario = scenario_from({"control.law": "transport", "control.adapt": True})
    assert findings_of(scenario).warnings[0].startswith("control.adapt belongs to the paper's law")
