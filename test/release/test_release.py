"""What the releases promised: their public surface, and the files that they wrote."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from support.surface import surface

from swarm_density_control import load_scenario
from swarm_density_control.cli.main import main

HERE = Path(__file__).parent
NOW = surface()


@pytest.fixture(params=sorted(HERE.glob("surface_*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_python_calls_keep_their_arguments_and_new_ones_are_optional(released):
    for name, old in released["python_names"].items():
        new = NOW["python_names"][name]
        assert new[: len(old)] == old, name
        assert all("=" in argument for argument in new[len(old) :]), name


@pytest.mark.parametrize("part", ["commands", "launch_arguments"])
def test_commands_and_launch_files_keep_their_options(released, part):
    for name, options in released[part].items():
        assert set(options) <= set(NOW[part][name]), name


def test_scenario_keys_keep_their_defaults_and_choices(released):
    for key, old in released["scenario_keys"].items():
        new = NOW["scenario_keys"][key]
        assert (new["default"], new["is_list"]) == (old["default"], old["is_list"]), key
        assert set(old["choices"]) <= set(new["choices"]), key
        assert new["live"] or not old["live"], key


def test_a_stored_scenario_opens():
    scenario = load_scenario(HERE / "scenario_0.1.0.yaml")
    assert scenario.robot_names == ("tb3_0", "tb3_1", "tb3_2", "tb3_3")
    assert (scenario.robot.radius, scenario.topics.start_poses[:2]) == (0.125, (-0.3, -0.9))


def assert_includes(new, old, where="summary"):
    """Keys may have been added at any depth."""
    if isinstance(old, dict):
        for key in old.keys() - {"settings"}:
            assert_includes(new[key], old[key], f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for pair in zip(new, old, strict=True):
            assert_includes(*pair, where)
    else:
        assert new == pytest.approx(old), where


def assert_holds_all_of(new, old):
    """Every key, column and array of a stored results folder is written again, with its value."""
    assert_includes(*(json.loads((folder / "summary.json").read_text()) for folder in (new, old)))
    for table in ("metrics.csv", "robots.csv"):
        now, then = (next(csv.reader((f / table).read_text().splitlines())) for f in (new, old))
        assert set(then) <= set(now)
    with np.load(new / "trajectory.npz") as now, np.load(old / "trajectory.npz") as then:
        for name in then:
            np.testing.assert_allclose(now[name], then[name], atol=1e-5)


# Safety checks are the only new keys that are on by default. This one starts robots slowly.
@pytest.mark.parametrize(("release", "changes"), [(1, ["--set=safety.motion_check=off"]), (2, [])])
def test_a_stored_results_folder_runs_again_to_the_same_results(tmp_path, release, changes):
    stored = HERE / f"results_{release}"
    assert main(["simulate", str(stored / "scenario.yaml"), *changes, "--out", str(tmp_path)]) == 0
    assert_holds_all_of(tmp_path, stored)


@pytest.mark.parametrize(("release", "gain"), [(1, 1), (2, 2)])
def test_a_stored_recording_gives_the_same_analysis(tmp_path, release, gain):
    words = ["analyze", str(HERE / f"recording_{release}"), "--set", f"control.gain={gain}"]
    assert main([*words, "--out", str(tmp_path)]) == 0
    assert_holds_all_of(tmp_path, HERE / f"analysis_{release}")


@pytest.mark.ros
@pytest.mark.parametrize(
    ("layout", "traffic"),
    [
        (
            "per_robot",
            {
                "/robot_0/pose": "geometry_msgs/msg/PoseStamped",
                "/robot_0/cmd_vel": "geometry_msgs/msg/TwistStamped",
                "/robot_0/role": "std_msgs/msg/UInt8",
            },
        ),
        (
            "batched",
            dict.fromkeys(["/swarm/poses", "/swarm/commands"], "sensor_msgs/msg/PointCloud2"),
        ),
    ],
)
def test_the_controller_keeps_its_topics_and_services(lab, layout, traffic):
    promised = {
        **traffic,
        "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
        "/swarm/markers": "visualization_msgs/msg/MarkerArray",
        "/swarm/density": "sensor_msgs/msg/PointCloud2",
        "/swarm/target": "sensor_msgs/msg/PointCloud2",
        "/swarm/arm": "std_srvs/srv/SetBool",
        "/swarm/emergency_stop": "std_srvs/srv/Trigger",
    }
    lab.start_controller({"swarm.count": 2, "topics.layout": layout}, sim_time=False)

    def is_all_there():
        graph = dict(lab.node.get_topic_names_and_types() + lab.node.get_service_names_and_types())
        return all(graph.get(name) == [kind] for name, kind in promised.items())

    lab.wait_for(is_all_there)
    assert set(lab.wait_for(lab.status)) >= {
        "state", "kl", "shape_error", "leaders", "followers", "non_plastic", "tracked_robots",
        "unseen_robots", "stale_robots", "unsteady_robots", "headingless_robots", "blocked_robots",
        "outside_robots", "steps", "missed_periods", "dropped_samples", "pose_messages",
        "command_messages",
    }  # fmt: skip
