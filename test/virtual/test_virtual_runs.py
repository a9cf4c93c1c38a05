from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.virtual import mixed

from swarm_density_control import Controller, SwarmState, simulate
from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.fleet.state import Role
from swarm_density_control.laws.patrol.crowd import Crowd
from swarm_density_control.laws.resolution import control_grid
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.recording.source import open_recording
from swarm_density_control.report.swarm_drawing import SwarmDrawing
from swarm_density_control.results.files import robot_columns
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.safety.virtual import pilot_for
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.loop import Loop

BODIES = {"kinds.air.count": 6, "kinds.air.robot.radius": 0.12}


def virtual_motion(loop, happening):
    before = loop.position[2:]
    happening()
    return np.abs(loop.position[2:] - before).max()


def test_they_move_only_while_the_real_robots_may():
    loop = Loop(mixed(), is_interlocked=True)
    interlock = loop.step.interlock
    assert virtual_motion(loop, lambda: loop.run(0.4)) == 0
    assert interlock.arm() == (True, "armed")
    assert virtual_motion(loop, lambda: loop.run(0.4)) > 0.05
    # After a stall they do not catch up either.
    assert virtual_motion(loop, lambda: (loop.stall(2), loop.advance())) <= 0.2 * 0.2 + 1e-9
    interlock.stop()
    assert virtual_motion(loop, lambda: loop.run(0.4)) == 0
    interlock.arm()
    nothing = loop.plant.sense().part(slice(0))
    for _ in range(5):
        moved = virtual_motion(loop, lambda: loop.advance(nothing))
    assert moved == 0


def test_a_virtual_robot_can_be_paused_or_absent():
    loop = Loop(mixed({"swarm.diffusion": 0.01}))
    loop.step.change({"swarm.paused": ["air_0"], "swarm.absent": ["air_1"]})
    last = loop.run(0.4)
    assert (last.commands.velocity[2:5].any(axis=1) == [False, False, True]).all()
    assert np.isnan(last.state.position[3]).all()


def test_points_change_no_command_of_a_real_robot():
    together, alone, random = (
        pilot_for(mixed()),
        Pilot(mixed(virtual=False)),
        np.random.default_rng(0),
    )
    for _ in range(20):
        position, wanted = random.uniform(-0.4, 0.4, (2, 122, 2))
        state = SwarmState(position, random.uniform(-3, 3, 122))
        ours = together.drive(state, wanted, 0.2)
        for got, expected in zip(
            ours, alone.drive(state.part(slice(2)), wanted[:2], 0.2), strict=True
        ):
            assert np.array_equal(got[:2], expected)


def test_a_virtual_body_never_pushes_a_real_robot_into_a_wall():
    scenario = mixed({**BODIES, "kinds.air.count": 1})
    pilot, edge = pilot_for(scenario), 1.5 - 0.125 - 0.08
    # It even overlaps the first robot, which faces the wall.
    state = SwarmState(np.array([[edge, 0], [-1, 0], [edge - 0.1, 0]]), np.zeros(3))
    for _ in range(10):
        velocity, _ = pilot.drive(state, np.array([[0.2, 0], [0.2, 0], [0.2, 0]]), 0.2)
        assert velocity[0, 0] <= 1e-6
    assert velocity[1, 0] > 0.19


def test_a_real_and_a_virtual_body_pass_each_other_head_on():
    keys = {"kinds.air.count": 1, "kinds.burger.robot.model": "holonomic"}
    keys["kinds.burger.robot.max_wheel_speed"] = np.inf
    pilot, position = pilot_for(mixed(BODIES | keys)), np.array([[-0.4, 0], [0, 0.8], [0.4, 0]])
    wanted, gaps = np.array([[0.2, 0], [0, 0], [-0.2, 0]]), []
    for _ in range(35):
        position = position + 0.2 * pilot.drive(SwarmState(position, np.zeros(3)), wanted, 0.2)[0]
        gaps.append(np.hypot(*position[0] - position[2]))
    assert min(gaps) > 0.125 + 0.12
    assert position[0, 0] > position[2, 0]


def test_no_virtual_body_starts_inside_a_real_robot():
    starts = [-1, -0.4, -1, 0.4, -1, -0.35, 0, 0]
    loop = Loop(mixed(BODIES | {"kinds.air.count": 2, "simulator.start_positions": starts}))
    position = loop.advance().state.position
    assert cdist(position[:2], position[2:]).min() > 0.125 + 0.12
    assert position[3].tolist() == [0, 0]


def test_a_real_and_a_virtual_robot_repel_each_other():
    keys = {
        "kinds.real.count": 1, "kinds.air.count": 1, "kinds.air.virtual": True,
        "interaction.kind": "morse", "interaction.attraction_strength": 0, "control.law": "density",
        "control.gain": 1e-6, "control.bandwidth": 0.1,
    }  # fmt: skip
    state = SwarmState(np.array([[-0.15, 0], [0.15, 0]]))
    commands = Controller(scenario_from(keys)).step(state, 0.05)
    follower = commands.role == Role.FOLLOWER
    assert follower.any()
    assert (commands.velocity[follower, 0] * state.position[follower, 0] > 0.001).all()


def test_only_real_robots_go_to_charge():
    keys = {"docks.poses": [each for x in (-0.8, 0, 0.8) for each in (x, -0.8, -1.57)]}
    loop = Loop(mixed(keys | {"target.kind": "charge", "kinds.air.count": 40}))
    assert (loop.run(0.6).status.errands > 0).tolist() == [True] * 2 + [False] * 40


def test_a_run_is_scored_recorded_and_drawn_with_the_two_apart(tmp_path):
    pytest.importorskip("rosbags")
    scenario = mixed({"duration": 16, "simulator.idle_drain": 0.001})
    with SessionRecorder(tmp_path / "bag", scenario) as recorder:
        result = simulate(scenario, recorder.on_step)
    summary, real = result.summary, result.summary["real"]
    assert (summary["virtual_robots"], real["robots"], real["on_shape"]) == (120, 2, 2)
    assert summary["shape_error"] < 0.05 * result.metrics["shape_error"][0]
    assert summary["contacts"] == 0
    assert summary["closest_approach"] > 0.25
    assert real["switches"] > 0
    assert real["distance"] == result.distance[:2].sum()
    assert robot_columns(result)["virtual"][:3].tolist() == [0, 0, 1]
    drawing = SwarmDrawing(replace(result, charge=None))
    names = [drawing.legend()[look].name for look in drawing.looks[0, 1:3]]
    assert names == ["Leaders", "Leaders (virtual)"]

    with open_recording(tmp_path / "bag") as recording:
        again = analyze(recording, settings={"control.gain": 1})
    assert np.allclose(again.position[:50, 2:], result.position[:50, 2:], atol=1e-5)
    assert np.array_equal(again.role[1:50], result.role[2:51])
    assert (again.summary["contacts"], again.notes) == (0, [])
    assert again.summary["what_if"]["role_agreement"] > 0.99


def real_commands_on_the_way_home(virtual):
    """The Burgers have changed places, and face each other."""
    scenario = mixed({"target.kind": "home", "kinds.air.count": 10 if virtual else None}, virtual)
    controller, homes = Controller(scenario), np.array([[-0.9, 0], [0.9, 0]])
    points = np.linspace([-0.5, -0.1], [0.5, 0.1], scenario.virtual_count)
    heading = np.append([np.pi, 0], np.zeros(len(points)))
    controller.step(SwarmState(np.vstack([homes, points]), heading), 0.2)
    commands = controller.step(SwarmState(np.vstack([-homes / 2.5, -points]), heading), 0.2)
    assert commands.velocity.any(axis=1).all()
    return np.column_stack([commands.velocity, commands.turn_rate])[:2]


def test_among_points_real_robots_go_home_as_they_would_alone():
    assert np.array_equal(*map(real_commands_on_the_way_home, (True, False)))


def test_a_patrol_does_not_take_points_for_things_in_its_way():
    scenario = mixed({"kinds.air.count": 1})
    state = SwarmState(np.array([[0.0, 0], [-1, 0.8], [0.3, 0]]))
    situation = SimpleNamespace(scenario=scenario, state=state)
    crowd = Crowd(situation, control_grid(scenario), np.array([0.125, 0.125, 0]), np.arange(3))
    ahead, reach = np.array([[1.0, 0]]), np.array([0.2])
    assert crowd.runs(state.position[:1], ahead, reach, 5 * reach) == np.inf
