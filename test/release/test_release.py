"""What the releases promised: their public surface, and the files that they wrote."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from support.bags import EPOCH, pose_message, write_bag
from support.surface import surface

from swarm_density_control import load_scenario
from swarm_density_control.cli.main import main
from swarm_density_control.recording.manifest import JSON_TYPE, MANIFEST_TOPIC, encode_manifest
from swarm_density_control.recording.source import open_recording
from swarm_density_control.targets.grid_table import read_grid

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


def test_scenario_keys_keep_their_form_and_choices(released):
    for key, old in released["scenario_keys"].items():
        new = NOW["scenario_keys"][key]
        assert new["is_list"] == old["is_list"], key
        assert set(old["choices"]) <= set(new["choices"]), key
        assert new["live"] or not old["live"], key


def test_a_stored_scenario_opens():
    scenario = load_scenario(HERE / "scenario_0.1.0.yaml")
    assert scenario.robot_names == ("tb3_0", "tb3_1", "tb3_2", "tb3_3")
    assert (scenario.robot.radius, scenario.topics.start_poses[:2]) == (0.125, (-0.3, -0.9))


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def columns_of(table):
    header, *rows = csv.reader(table.read_text().splitlines())
    return {name: [row[at] for row in rows] for at, name in enumerate(header)}


def assert_has_keys_of(new, old, where="summary"):
    """Keys may have been added at any depth, and a list may have another length."""
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{where}.{key}"
            assert_has_keys_of(new[key], old[key], f"{where}.{key}")
    elif isinstance(old, list):
        for pair in zip(new, old, strict=False):
            assert_has_keys_of(*pair, where)


def assert_has_values_of(new, old, where="summary"):
    if isinstance(old, dict):
        for key in old:
            assert_has_values_of(new[key], old[key], f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for pair in zip(new, old, strict=True):
            assert_has_values_of(*pair, where)
    else:
        assert new == pytest.approx(old), where


def assert_has_form_of(new, old):
    """Every key, column and array of a stored results folder is written again."""
    assert_has_keys_of(summary_of(new), summary_of(old))
    for table in ("metrics.csv", "robots.csv"):
        assert columns_of(old / table).keys() <= columns_of(new / table).keys()
    with np.load(new / "trajectory.npz") as now, np.load(old / "trajectory.npz") as then:
        for name in then:
            assert (now[name].shape, now[name].dtype) == (then[name].shape, then[name].dtype), name


@pytest.mark.parametrize("release", [1, 2, 3, 4])
def test_a_stored_results_folder_runs_again_and_gives_the_same_files(tmp_path, release):
    stored = HERE / f"results_{release}"
    assert main(["simulate", str(stored / "scenario.yaml"), "--out", str(tmp_path)]) == 0
    assert_has_form_of(tmp_path, stored)


@pytest.mark.parametrize(("release", "gain"), [(1, 1), (2, 2), (3, 1), (4, 1)])
def test_a_stored_recording_gives_the_same_measured_facts(tmp_path, release, gain):
    stored = HERE / f"analysis_{release}"
    words = ["analyze", str(HERE / f"recording_{release}"), "--set", f"control.gain={gain}"]
    assert main([*words, "--out", str(tmp_path)]) == 0
    assert_has_form_of(tmp_path, stored)

    # What today's controller would have done, and the wording of notes, were not measured.
    facts = {k: v for k, v in summary_of(stored).items() if k not in ("what_if", "notes")}
    assert_has_values_of(summary_of(tmp_path), facts)
    with (
        np.load(tmp_path / "trajectory.npz") as now,
        np.load(stored / "trajectory.npz") as then,
    ):
        for name in then:
            if then[name].dtype.kind == "U":
                np.testing.assert_array_equal(now[name], then[name])
            else:
                np.testing.assert_allclose(now[name], then[name], atol=1e-5)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-16-le", "utf-32", "utf-8-sig"])
def test_a_recording_opens_with_a_table_in_any_encoding_that_a_release_read(tmp_path, encoding):
    (table := tmp_path / "floor.csv").write_text("Größe;\n1;2\n3;4\n", encoding)
    scenario = load_scenario("demo", {"target.kind": "grid", "target.file": str(table)})
    manifest = f"/{MANIFEST_TOPIC}", JSON_TYPE, EPOCH, encode_manifest(scenario, [str(table)])
    bag = write_bag(tmp_path / "bag", [manifest, pose_message("/robot_0/pose", EPOCH, 0.5)])
    with open_recording(bag) as recording:
        assert read_grid(Path(recording.scenario.target.file), []).tolist() == [[1, 2], [3, 4]]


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
