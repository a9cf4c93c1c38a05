"""`init` on graphs that a test describes, with the real messages' bytes."""

from pathlib import Path

import numpy as np
import pytest

from swarm_density_control import load_scenario
from swarm_density_control.cli import init
from swarm_density_control.cli.main import main
from swarm_density_control.drafting.heard import Heard, Topic
from swarm_density_control.links.table import link_for
from swarm_density_control.messages.crazyflie import FULL_STATE, encode_named_poses
from swarm_density_control.messages.grids import OCCUPANCY_GRID, encode_grid
from swarm_density_control.messages.poses import encode_poses
from swarm_density_control.messages.scans import LASER_SCAN
from swarm_density_control.messages.transforms import encode_links
from swarm_density_control.scenario.pose_types import (
    NAMED_POSES,
    ODOMETRY,
    POSE_STAMPED,
    TF_MESSAGE,
)
from swarm_density_control.scenario.raster import Raster
from swarm_density_control.scenario.sections.topics import COMMAND_TYPES

STAMPED, TWIST = COMMAND_TYPES
RADIUS = "--set=robot.radius=0.1"
STARTS = "--set=topics.start_poses=[0,0,0, 1,0,0]"
CRAZYFLIES = """
robots:
  cf1: {enabled: true, initial_position: [0, 0, 0], type: cf21}
  cf2: {enabled: false, initial_position: [9, 9, 0], type: cf21}
  cf3: {enabled: true, initial_position: [3, 0, 0], type: cf21}
robot_types:
  cf21: {big_quad: false}
all: {reference_frame: mocap}
"""


class Graph:
    """`init` hears this in place of ROS."""

    def __init__(self, capsys):
        self.topics, self.messages, self.nodes, self._capsys = [], {}, [], capsys

    def takes(self, topic, type_name=STAMPED, node="driver"):
        self.topics.append(Topic(topic, type_name, False, (node,)))

    def sends(self, topic, type_name, *payloads):
        if (topic := Topic(topic, type_name, True)) not in self.topics:
            self.topics.append(topic)
        self.messages.setdefault(topic, []).extend(payloads)

    def pose(self, topic, *place, type_name=POSE_STAMPED, frame="world", turn=(0, 0, 0, 1)):
        position = np.array([[*place, 0][:3]] * 3, float)
        payloads = encode_poses(type_name, 1, frame, position, np.array([turn] * 3, float))
        self.sends(topic, type_name, *payloads)

    def odometry(self, topic):
        self.pose(topic, 0, 0, type_name=ODOMETRY, frame="odom")

    def link(self, topic, parent, child, x=0, y=0, z=0):
        pose = np.array([x, y, z, 0, 0, 0, 1.0])
        self.sends(topic, TF_MESSAGE, encode_links(1, parent, [(child, pose)]))

    def tracked(self, *names, command="/{}/cmd_vel", pose="/vrpn_mocap/{}/pose", **options):
        for name in names:
            self.takes(command.format(name), **options)
            self.pose(pose.format(name), len(self.topics) / 2, 1)

    def init(self, *words):
        assert main(["init", *words]) == 0, self._capsys.readouterr().err
        self.said = "".join(self._capsys.readouterr())
        return load_scenario("my_lab.yaml")

    def refusal(self, *words):
        assert main(["init", *words]) == 2
        assert not Path("my_lab.yaml").exists()
        return self._capsys.readouterr().err


@pytest.fixture
def graph(tmp_path, monkeypatch, capsys):
    graph = Graph(capsys)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(init, "_listen", lambda _: Heard(graph.topics, graph.messages, graph.nodes))
    return graph


@pytest.fixture
def typed(monkeypatch):
    """What a user types at a terminal."""
    lines = []
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: lines.pop(0))
    return lines


def ends(scenario):
    link = link_for(scenario)
    return link.poses.topics.names, link.commands.names


def test_tracked_robots_get_a_short_file_whose_arena_holds_them(graph):
    graph.tracked("r10", "r2", type_name=TWIST)
    graph.pose("/vrpn_mocap/wand/pose", 50, 50)
    graph.pose("/r2/goal_pose", 9, 9)
    graph.pose("/r2/marker", 9, 9, frame="r2/camera_link")
    graph.odometry("/r2/odom")
    graph.nodes.append("/swarm_controller")
    scenario = graph.init(RADIUS)
    assert scenario.robot_names == ("r2", "r10")
    assert (scenario.topics.pose, scenario.topics.frame) == ("/vrpn_mocap/{name}/pose", "world")
    assert (scenario.topics.command, scenario.topics.command_type) == ("{name}/cmd_vel", TWIST)
    assert scenario.arena.center == (1, 1)
    assert 1.4 < scenario.arena.size[0] < 2
    assert "nothing avoids them: /vrpn_mocap/wand/pose." in graph.said
    assert "swarm_controller is running" in graph.said
    assert "warning" not in graph.said
    lines = Path("my_lab.yaml").read_text().splitlines()
    assert len(lines) < 50
    assert "turning centre" in lines[lines.index("      radius: 0.1") - 1]


def test_a_file_is_never_overwritten(graph, capsys):
    graph.tracked("ada")
    Path("my_lab.yaml").write_text("mine")
    assert main(["init", RADIUS]) == 2
    assert "--out" in capsys.readouterr().err
    assert Path("my_lab.yaml").read_text() == "mine"


def test_an_empty_graph_and_one_with_other_topics(graph):
    assert "ROS_DOMAIN_ID" in graph.refusal()
    graph.tracked("ada", "bob", command="/{}/drive")
    assert "/ada/drive, /bob/drive" in graph.refusal(RADIUS)
    assert graph.init(RADIUS, "--set=topics.command={name}/drive").robot_count == 2


def on_odometry(graph, node="driver", under=""):
    for name in ("a", "b"):
        graph.takes(f"/{name}{under}/cmd_vel", node=node)
        graph.odometry(f"/{name}{under}/odom")


def test_it_guesses_neither_a_radius_nor_where_odometry_began(graph):
    on_odometry(graph, under="/diff_drive_controller")
    assert all(f"--set {key}=" in graph.refusal() for key in ("robot.radius", "topics.start_poses"))
    assert "needs 6" in graph.refusal(RADIUS, "--set=topics.start_poses=[0,0,0]")
    kind = graph.init(RADIUS, STARTS).parts[0].scenario
    assert (kind.robot.radius, kind.topics.start_poses) == (0.1, (0, 0, 0, 1, 0, 0))
    assert (kind.robot_names, kind.topics.stamp_commands) == (("a", "b"), False)


def test_at_a_terminal_it_asks_until_the_answer_fits(graph, typed):
    on_odometry(graph)
    typed += ["", "12 cm", "0", "0.12", "0 0 0", "0, 0, 0, 1, 0, 3.14"]
    scenario = graph.init()
    assert (scenario.robot.radius, scenario.topics.start_poses[-1]) == (0.12, 3.14)


@pytest.mark.parametrize(("lidar", "is_burger"), [((-0.032, 0, 0.172), 1), ((-0.064, 0, 0.122), 0)])
def test_a_turtlebot3_gets_its_guard_and_only_a_burger_its_radius(graph, lidar, is_burger):
    on_odometry(graph, node="turtlebot3_node")
    for name in "ab":
        graph.link("/tf_static", f"{name}/base_link", f"{name}/base_scan", *lidar)
        graph.sends(f"/{name}/scan", LASER_SCAN)
        graph.sends(f"/{name}/battery_state", "sensor_msgs/msg/BatteryState")
    if not is_burger:
        assert "robot.radius" in graph.refusal(STARTS)
        return
    kind = graph.init(STARTS).parts[0].scenario
    assert (kind.robot.radius, kind.topics.command) == (0.125, "{name}/swarm_cmd_vel")
    assert (kind.topics.scan, kind.topics.battery) == ("{name}/scan", "{name}/battery_state")
    assert "swarm_guard --ros-args -r __ns:=/b" in graph.said


def test_a_radius_is_only_for_the_kind_that_lacks_one(graph):
    graph.tracked("small", "big")
    graph.sends("/big/dock_status", "irobot_create_msgs/msg/DockStatus")
    graph.takes("/big/cmd_vel_unstamped", TWIST)
    graph.takes("/big/_do_not_use/cmd_vel", TWIST)
    assert "--set kinds.base.robot.radius=" in graph.refusal()
    assert "They are kinds." in graph.refusal("--set=kinds.bse.robot.radius=0.1")
    scenario = graph.init(RADIUS)
    assert [part.scenario.robot.radius for part in scenario.parts] == [0.1, 0.175]
    assert ends(scenario)[1] == ["small/cmd_vel", "big/cmd_vel"]
    assert scenario.safety.margin == 0.1


def test_one_robot_with_no_namespace(graph):
    graph.takes("/cmd_vel", TWIST)
    graph.takes("/cmd_vel_nav", TWIST)
    graph.odometry("/odom")
    scenario = graph.init(RADIUS, "--set=topics.start_poses=[0,0,0]")
    assert ends(scenario) == (["/odom"], ["/cmd_vel"])


@pytest.mark.parametrize("command", ["/lab/floor/{}/cmd_vel", "/{}/base/cmd_vel"])
def test_nested_namespaces(graph, command):
    graph.tracked("ada", "bob", command=command)
    topic = graph.init(RADIUS).topics.command
    assert topic.lstrip("/") == command.format("{name}")[1:]


def test_groups_that_use_the_same_names_are_told_apart_by_a_namespace(graph):
    for group in ("red", "blue"):
        graph.tracked("r1", "r2", command=f"/{group}/{{}}/cmd_vel", pose=f"/{group}/{{}}/pose")
    assert "--namespace /red" in graph.refusal(RADIUS)
    poses, commands = ends(graph.init(RADIUS, "--namespace=blue"))
    assert (poses[0], commands[0]) == ("/blue/r1/pose", "/blue/r1/cmd_vel")


def test_a_tracker_with_other_names_is_paired_only_by_the_user(graph):
    for at, name in enumerate(("ada", "bob"), 1):
        graph.takes(f"/{name}/cmd_vel")
        graph.pose(f"/vrpn_mocap/Body{at}/pose", at, 0)
    assert "--body ada=BODY" in graph.refusal(RADIUS)
    assert "free for bob" in graph.refusal(RADIUS, "--body=ada=Body2", "--body=bob=Body2")
    poses, _ = ends(graph.init(RADIUS, "--body=ada=Body2", "--body=bob=Body1"))
    assert poses == ["/vrpn_mocap/Body2/pose", "/vrpn_mocap/Body1/pose"]


def test_numbered_bodies_on_tf_are_asked_for(graph, typed):
    on_odometry(graph)
    for number in (1, 2):
        graph.link("/tf", "world", str(number), number)
    typed += ["2", "1"]
    assert [part.scenario.topics.body_frame for part in graph.init(RADIUS).parts] == ["2", "1"]


def test_numbered_bodies_in_a_list_must_be_renamed(graph):
    graph.takes("/ada/cmd_vel")
    message = encode_named_poses(1, "world", [("7", np.array([1, 0, 0, 0, 0, 0, 1.0]))])
    graph.sends("/poses", NAMED_POSES, message, message)
    assert "rename 7 to ada" in graph.refusal(RADIUS, "--body=ada=7")


def test_a_robot_with_no_pose_is_left_out_only_on_request(graph):
    graph.tracked("ada")
    graph.takes("/bob/cmd_vel")
    assert "No pose came for bob" in graph.refusal(RADIUS)
    graph.pose("/vrpn_mocap/bob/pose", 0, 0, turn=(0, 0, 0, 0))
    assert "does not see bob" in graph.refusal(RADIUS)
    assert graph.init(RADIUS, "--set=swarm.names=[ada]").robot_names == ("ada",)
    assert "not avoided: bob" in graph.said


@pytest.mark.parametrize(("tf", "prefix"), [("/tf", "{name}/"), ("/{name}/tf", "")])
def test_localised_robots_take_the_arena_from_the_map(graph, tf, prefix):
    on_odometry(graph)
    for x, name in enumerate("ab"):
        topic, own = tf.format(name=name), prefix.format(name=name)
        graph.link(topic, "map", f"{own}odom", x)
        graph.link(topic, f"{own}odom", f"{own}base_footprint")
        graph.link(f"{topic}_static", f"{own}base_footprint", f"{own}base_link")
    cells = np.full((100, 100), -1)
    cells[40:, 30:70] = 0
    cells[53:58, 45:55] = 100  # Between the two robots.
    graph.sends("/map", OCCUPANCY_GRID, encode_grid(0, "map", Raster(cells, (-5, -5), 0.1)))
    scenario = graph.init(RADIUS)
    topics = scenario.topics
    assert (topics.pose_type, topics.frame, topics.map) == (TF_MESSAGE, "map", "/map")
    assert (topics.pose.lstrip("/"), topics.body_frame) == (tf[1:], f"{prefix}base_link")
    assert (scenario.arena.size, scenario.arena.center) == ((6, 4), (2, 0))
    assert np.hypot(*np.subtract(scenario.target.centers, (0.55, 0))) > 0.6


def test_poses_in_two_frames_are_refused(graph):
    graph.tracked("ada")
    graph.takes("/bob/cmd_vel")
    graph.pose("/bob/pose", 1, 2, frame="bob/map")
    assert "different frames" in graph.refusal(RADIUS)


def test_a_tracker_with_y_up_in_millimetres(graph):
    for name, z in (("ada", 1000), ("bob", 3000)):
        graph.takes(f"/{name}/cmd_vel")
        graph.pose(f"/{name}/pose", 500, 50, z, turn=(0, 0.6, 0, 0.8))
    assert "--set tracker.scale=" in graph.refusal(RADIUS)
    scenario = graph.init(RADIUS, "--set=tracker.scale=0.001")
    assert (scenario.tracker.up_axis, scenario.arena.center) == ("y", (0.5, -2))


def test_drones_never_get_a_twist_and_fly_above_ground_robots(graph):
    graph.tracked("rover")
    graph.tracked("cf1", command="/{}/cmd_full_state", pose="/{}/pose", type_name=FULL_STATE)
    graph.takes("/cf1/cmd_vel_legacy", TWIST)
    graph.takes("/all/cmd_full_state", FULL_STATE)
    scenario = graph.init(RADIUS)
    assert ends(scenario)[1] == ["rover/cmd_vel", "cf1/cmd_full_state"]
    assert scenario.arena.center[2] == scenario.arena.size[2] / 2


def test_crazyflies_yaml_gives_the_enabled_drones(graph):
    Path("crazyflies.yaml").write_text(CRAZYFLIES)
    scenario = graph.init("--crazyflies=crazyflies.yaml")
    assert (scenario.robot_names, scenario.topics.frame) == (("cf1", "cf3"), "mocap")
    assert scenario.arena.center == (1.5, 0, 1)
    assert "Disabled, and so not avoided: cf2" in graph.said


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("enabled: true", "enabled: false", "no drone with `enabled: true`"),
        ("big_quad: false", "big_quad: true", "--set robot.radius="),
        ("[3, 0, 0]", "[3, 0]", "robots.cf3.initial_position"),
        ("[3, 0, 0]", "[3, 0, 0], reference_frame: odom_cf3", "different frames"),
        (CRAZYFLIES, "- a list", "no drone"),
    ],
)
def test_a_crazyflies_yaml_that_will_not_do(graph, old, new, words):
    Path("crazyflies.yaml").write_text(CRAZYFLIES.replace(old, new))
    assert words in graph.refusal("--crazyflies=crazyflies.yaml")
