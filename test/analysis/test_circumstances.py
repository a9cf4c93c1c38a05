"""Recordings keep holds, charge, maps, targets and obstacles, and the analysis follows them."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from swarm_density_control.analysis.recorded_run import analyze
from swarm_density_control.control.controller import Controller
from swarm_density_control.fleet.state import Commands, ControlStatus, PoseSamples
from swarm_density_control.messages.batteries import BATTERY_STATE, encode_battery
from swarm_density_control.messages.grids import OCCUPANCY_GRID, encode_grid
from swarm_density_control.messages.poses import encode_pose_array
from swarm_density_control.perception.obstacles import MovingObstacles
from swarm_density_control.perception.tracking import Tracker
from swarm_density_control.recording.session import SessionRecorder
from swarm_density_control.recording.source import open_recording
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.scenario.pose_types import POSE_ARRAY, TF_MESSAGE, TRANSFORM_STAMPED
from swarm_density_control.scenario.received import Raster, with_received_map, with_received_target
from swarm_density_control.simulation.closed_loop import run_loop
from swarm_density_control.simulation.kinematic import KinematicPlant

SMALL = {"swarm.count": 5, "duration": 1, "control.rate": 10}


def small(**changes):
    return load_scenario("demo", SMALL | {k.replace("__", "."): v for k, v in changes.items()})


def recorded(path, scenario):
    with SessionRecorder(path, scenario) as recorder:
        return run_loop(
            scenario,
            lambda s: recorder.on_step(s.time, s.samples, s.commands, s.status, s.state.charge),
        )


def what_if(path):
    with open_recording(path) as recording:
        return analyze(recording, settings={"seed": recording.scenario.seed})


def assert_repeats(result):
    assert result.summary["what_if"]["velocity_max_difference"] < 1e-5
    assert result.summary["what_if"]["role_agreement"] == 1


def standing(path, scenario, each_step):
    """Two seconds of robots at rest. `each_step` may write more, and gives the status."""
    poses = PoseSamples(np.arange(5), np.outer(np.arange(5), [0.3, 0]), np.zeros(5))
    with SessionRecorder(path, scenario) as recorder:
        for time in np.arange(21) / 10:
            status = each_step(recorder.writer, time)
            recorder.on_step(time, poses, Commands.stop(np.zeros(5, np.uint8), 2), status)
    with open_recording(path) as recording:
        return analyze(recording)


def test_holds_charge_and_the_current_come_back(tmp_path):
    scenario = small(
        duration=6,
        plant__drift=[0.02, 0],
        simulator__leading_drain=0.3,
        simulator__dead_robots=["robot_1"],
    )
    live, again = recorded(tmp_path / "bag", scenario), what_if(tmp_path / "bag")
    assert_repeats(again)
    starts = [[(h["robot"], h["start"]) for h in run.summary["holds"]] for run in (live, again)]
    assert starts[0] == starts[1] != []
    assert again.summary["time_to_first_flat"] == pytest.approx(live.summary["time_to_first_flat"])
    assert again.summary["estimates"]["plant.drift"] == pytest.approx((0.02, 0), abs=0.005)


@pytest.mark.parametrize("pose_type", [TF_MESSAGE, TRANSFORM_STAMPED])
def test_a_trackers_conventions_are_undone(tmp_path, pose_type):
    conventions = {"tracker__up_axis": "y", "tracker__scale": 0.001}
    offsets = [0.03, -0.02, 2.0] * 5
    scenario = small(topics__pose_type=pose_type, tracker__offsets=offsets, **conventions)
    live, again = recorded(tmp_path / "bag", scenario), what_if(tmp_path / "bag")
    assert_repeats(again)
    np.testing.assert_allclose(again.position[0], live.position[0], atol=0.02)


def test_a_map_and_a_sequence_outlive_their_files(tmp_path):
    (folder := tmp_path / "lab").mkdir()
    plan = np.full((20, 32), 254, np.uint8)
    plan[:6, :6] = 0
    Image.fromarray(plan).save(folder / "plan.pgm")
    Image.fromarray(plan[::-1]).save(folder / "shape.png")
    (folder / "map.yaml").write_text(
        "{image: plan.pgm, resolution: 0.1, origin: [-1.6, -1, 0], negate: 0,"
        " occupied_thresh: 0.65, free_thresh: 0.25}"
    )
    (folder / "show.yaml").write_text(
        "- {kind: uniform, hold: 0.3}\n- {kind: image, file: shape.png, reach: 0.5, hold: 1}\n"
    )
    files = {"arena__map": str(folder / "map.yaml"), "target__file": str(folder / "show.yaml")}
    recorded(tmp_path / "bag", small(target__kind="sequence", **files))
    folder.rename(tmp_path / "gone")
    assert_repeats(what_if(tmp_path / "bag"))


def test_the_what_if_follows_maps_targets_and_obstacles_on_topics(tmp_path):
    scenario = small(topics__map="map", topics__target="shape", topics__obstacles="/people")
    controller, tracker, robots = Controller(scenario), Tracker(scenario), KinematicPlant(scenario)
    people, corner = MovingObstacles(scenario), np.zeros((32, 20), np.int8)
    corner[:3, :3] = 100
    grids = {
        3: ("map", with_received_map, corner),
        6: ("shape", with_received_target, corner[::-1]),
    }
    with SessionRecorder(tmp_path / "bag", scenario) as recorder:

        def write(topic, kind, payload):
            recorder.writer.write(recorder.writer.add_topic(topic, kind), stamp, payload)

        for step in range(10):
            time, stamp = step / 10, step * 10**8
            if step in grids:
                topic, receive, values = grids[step]
                raster = Raster(values, (-1.6, -1.0), 0.1)
                controller.adopt(controller.prepare(receive(controller.scenario, raster)))
                write(topic, OCCUPANCY_GRID, encode_grid(stamp, "world", raster))
            crowd = np.pad(robots.position + np.array([0.4, 0]), [(0, 0), (0, 1)])
            people.observe(crowd[:, :2], time, time)
            write(
                "/people", POSE_ARRAY, encode_pose_array(stamp, "world", crowd, np.eye(4)[[3] * 5])
            )
            tracker.observe(poses := robots.sense(), time)
            commands = controller.step(
                replace(tracker.state(time), obstacles=people.obstacles(time)), 0.1
            )
            tracker.commanded(commands, time)
            robots.advance(commands.velocity, commands.turn_rate, commands.role)
            recorder.on_step(time, poses, commands)
    again = what_if(tmp_path / "bag")
    assert_repeats(again)
    assert again.scenario_at(np.inf).arena.received == controller.scenario.arena.received


def test_a_moving_target_waits_while_the_controller_does(tmp_path):
    def status(_, time):
        return ControlStatus(max(time - 1, 0), np.zeros(5, np.uint8), is_resting=time > 1.45)

    result = standing(tmp_path / "bag", small(target__spin=1), status)
    np.testing.assert_allclose(result.target_time, np.maximum(result.time - 1, 0), atol=1e-6)
    assert result.summary["time_at_rest"] == pytest.approx(0.5)


def test_batteries_on_a_turtlebots_scale(tmp_path):
    def report(writer, time):
        topic = writer.add_topic("robot_2/power", BATTERY_STATE)
        writer.write(topic, round(time * 1e9), encode_battery(0, 80))

    result = standing(tmp_path / "bag", small(topics__battery="{name}/power"), report)
    assert result.summary["least_charge"] == pytest.approx(0.8)


def test_a_map_in_another_frame_is_left_out_with_a_note(tmp_path):
    def send(writer, time):
        if not time:
            grid = encode_grid(0, "camera", Raster(np.eye(20, dtype=np.int8) * 100, (-1, -1), 0.1))
            writer.write(writer.add_topic("map", OCCUPANCY_GRID), 0, grid)

    result = standing(tmp_path / "bag", small(topics__map="map"), send)
    assert result.scenario_at(np.inf).arena.received is None
    assert "in the frame 'camera', but the arena is in 'world'" in " ".join(result.notes)
