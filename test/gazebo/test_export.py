"""What `swarm-density gazebo` writes. test/simulators runs it in Gazebo."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from PIL import Image
from support.sdf import MODEL, write_model

from swarm_density_control import load_scenario
from swarm_density_control.cli.main import main
from swarm_density_control.fields.floor_plan import FloorPlan

EXAMPLES = Path(__file__).parents[2] / "examples"
DOOR = str(EXAMPLES / "door.yaml")
# From bridge_config.cpp and mappings.py of ros_gz_bridge, on its branches humble, jazzy and ros2.
BRIDGE_KEYS = ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
CLOCK = ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")
POSE = ("geometry_msgs/msg/PoseStamped", "gz.msgs.Pose", "GZ_TO_ROS")
TWIST = ("geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def export(out, *words):
    assert main(["gazebo", *map(str, words), "--out", str(out)]) == 0
    return {
        model.get("name"): model for model in ElementTree.parse(out / "world.sdf").iter("model")
    }


def numbers(element, path):
    return np.array(element.findtext(path).split(), float)


def test_the_three_files_fit_each_other(out):
    models = export(out, DOOR)
    scenario = load_scenario(out / "scenario.yaml")
    entries = yaml.safe_load((out / "bridge.yaml").read_text())
    expected = [("/clock", "/world/map/clock", *CLOCK)]
    for part in scenario.parts:
        robot, topics = part.scenario.robot, part.scenario.topics
        assert (topics.pose_type, topics.command_type) == (POSE[0], TWIST[0])
        for name in part.scenario.robot_names:
            drive = models[name].find("plugin")
            assert float(drive.findtext("wheel_separation")) == robot.track_width
            assert float(models[name].findtext(".//collision//cylinder/radius")) == robot.radius
            expected.append((topics.pose.format(name=name), f"/model/{name}/pose", *POSE))
            expected.append((topics.command.format(name=name), drive.findtext("topic"), *TWIST))
    assert entries == [dict(zip(BRIDGE_KEYS, row, strict=True)) for row in expected]
    assert len({entry["gz_topic_name"] for entry in entries}) == 1 + 2 * 12
    assert numbers(models["tb4_0"], "pose") == pytest.approx([-2.2, -1.2, 0, 0, 0, 0])
    assert scenario.topics.frame == "map"
    assert yaml.safe_load((out / "scenario.yaml").read_text())["/**"]["ros__parameters"][
        "use_sim_time"
    ]
    assert "://" not in (out / "world.sdf").read_text()


def test_the_walls_are_the_maps_and_the_floor_shows_the_target(out):
    values = {
        "arena.map": str(EXAMPLES / "office.yaml"),
        "target": {"kind": "gaussian", "centers": [1.5, 0.6]},
        "robot.radius": 0.1,
    }
    source = out.with_name("office.yaml")
    source.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    walls = export(out, source)["the-arena"].findall("link[@name='walls']/collision")
    plan = FloorPlan.of(load_scenario(source))
    arena = plan.arena
    points = np.random.default_rng(0).uniform(arena.lower - 0.04, arena.upper + 0.04, (5000, 2))
    in_a_wall = [
        (np.abs(points - numbers(wall, "pose")[:2]) < numbers(wall, ".//size")[:2] / 2).all(axis=1)
        for wall in walls
    ]
    is_blocked = (plan.clearance(points) == 0) | ~arena.contains(points)
    assert np.array_equal(np.any(in_a_wall, axis=0), is_blocked)

    floor = np.asarray(Image.open(out / "floor.png").convert("L"))
    row, column = np.argwhere(floor == floor.min()).mean(axis=0) / floor.shape
    assert arena.lower + arena.size * (column, 1 - row) == pytest.approx([1.5, 0.6], abs=0.03)


def test_a_labs_own_topics_and_tracker_do_not_reach_the_rehearsal(out, capsys):
    changes = ("tracker.up_axis=y", "tracker.scale=0.001", "topics.obstacles=people")
    export(out, "vrpn_mocap", *(f"--set={change}" for change in changes))
    scenario = load_scenario(out / "scenario.yaml")
    assert scenario.tracker == load_scenario("demo").tracker
    assert (scenario.topics.command, scenario.topics.obstacles) == ("gazebo/{name}/cmd_vel", "")
    assert "no such thing: topics.obstacles" in capsys.readouterr().err


def test_no_robot_waits_for_a_dock_that_the_world_lacks(out):
    export(out, "all_day", "--set=kinds.create.docks.kind=create3")
    parts = load_scenario(out / "scenario.yaml").parts
    assert {part.scenario.docks for part in parts} == {load_scenario("demo").docks}


def test_a_pattern_gets_the_robots_that_the_simulator_would_make_up(out):
    models = export(out, "vrpn_mocap", "--set=swarm.names=['tb*']", "--set=swarm.count=3")
    assert load_scenario(out / "scenario.yaml").robot_names == ("tb0", "tb1", "tb2")
    assert models.keys() == {"the-arena", "tb0", "tb1", "tb2"}


def test_a_world_is_written_again_but_never_over_one_that_was_edited(out, capsys):
    export(out, "turtlebot3")
    assert "tb4_0" in export(out, "turtlebot4")
    (out / "world.sdf").write_text("mine")
    assert main(["gazebo", "turtlebot3", "--out", str(out)]) == 2
    assert "world.sdf" in capsys.readouterr().err
    assert (out / "world.sdf").read_text() == "mine"


def test_each_copy_of_a_users_model_has_its_own_place_and_topics(out, tmp_path):
    models = export(out, DOOR, "--model", f"burger={write_model(tmp_path)}")
    assert models["tb4_0"].find(".//mesh") is None
    assert models["tb3_1"].findtext(".//mesh/uri") == str(tmp_path / "parts/body.obj")
    assert numbers(models["tb3_1"], "pose") == pytest.approx([-3, -0.4, 0.002, 0, 0, 0])
    topics = {each.text for each in models["tb3_1"].iter() if each.tag.endswith("topic")}
    assert topics == {"/model/tb3_1/imu", "/model/tb3_1/cmd_vel", "/model/tb3_1/tf"}


def test_a_missing_mesh_that_is_only_seen_is_left_out_with_one_warning(out, tmp_path, capsys):
    export(out, DOOR, "--model", write_model(tmp_path, MODEL.replace("body.obj", "lost.obj")))
    assert capsys.readouterr().err.count("lost.obj, which was not found") == 1
    assert "lost.obj" not in (out / "world.sdf").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("model://parts", "https://example.org", "downloads nothing"),
        ("</model>", "<include><uri>model://rover</uri></include></model>", "includes itself"),
        ("</model>", "<include><uri>model://lost</uri></include></model>", "was not found"),
        ("gz::sim::systems::DiffDrive", "classic", "nothing that drives it"),
        ("</sdf>", "", "not valid XML"),
        (MODEL, "<robot/>", "Convert a URDF"),
    ],
    ids=range(6),
)
def test_a_model_that_cannot_work_is_refused(out, tmp_path, capsys, old, new, message):
    model = write_model(tmp_path, MODEL.replace(old, new))
    assert main(["gazebo", "turtlebot3", "--model", str(model), "--out", str(out)]) == 2
    assert message in capsys.readouterr().err
    assert not list(out.glob("*"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("drones_3d", "a flat floor"),
        ("picture", "Set robot.radius"),
        ("turtlebot3 --set simulator.start_positions=[0,0,0.1,0,1,1,1,0]", "start in each other"),
        ("turtlebot3 --model lost.sdf", "cannot be read"),
        ("turtlebot3 --model burger=lost.sdf", "a kind that the scenario lacks"),
        ("turtlebot3 --model a.sdf --model b.sdf", "both for the same robots"),
    ],
)
def test_a_scenario_that_cannot_work_is_refused(out, capsys, words, message):
    assert main(["gazebo", *words.split(), "--out", str(out)]) == 2
    assert message in capsys.readouterr().err
