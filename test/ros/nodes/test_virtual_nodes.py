import numpy as np
import pytest
from support.lab import CORNERS
from visualization_msgs.msg import MarkerArray

from swarm_density_control import load_scenario
from swarm_density_control.fleet.state import Role
from swarm_density_control.perception.two_levels import perception_for
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.virtual_topics import VirtualReader

pytestmark = pytest.mark.ros
SCENARIO = {
    "kinds.robot.count": 2,
    "kinds.robot.robot.radius": 0.1,
    "kinds.point.count": 200,
    "kinds.point.virtual": True,
    "target.kind": "gaussian",
    "control.law": "density",
    "control.switching_rate": 5,
}


def test_virtual_robots_share_the_roles_and_the_stop_and_have_no_topics(lab):
    lab.add_robots(CORNERS[:2])
    with lab.controller_in_process(SCENARIO):
        scenario = load_scenario(lab.folder / "scenario.yaml")
        perception, role = perception_for(scenario), np.zeros(202, np.uint8)
        reader, drawn = VirtualReader(lab.node, scenario, Notices(lab.node)), set()

        def places():
            reader.update(perception, role, 0.0)
            return perception.state(0.0).position[2:]

        lab.connect(tracked=202)
        lab.tick_until(lambda: np.isfinite(places()).all())
        start = places()
        lab.step(2)
        assert np.array_equal(places(), start)
        assert not [name for name, _ in lab.node.get_topic_names_and_types() if "point_" in name]

        assert lab.arm().success
        # The first robots lead at the start, and the last ones follow.
        first = lab.robots[0]
        lab.step_until(lambda: first.role == Role.FOLLOWER and (places() != start).any())
        lab.step_until(lambda: places().any() and (role[-50:] == Role.LEADER).any())

        lab.emergency_stop()
        lab.node.create_subscription(
            MarkerArray, "swarm/markers", lambda array: drawn.update(
                marker.ns for marker in array.markers if marker.points
            ), 1,
        )  # fmt: skip
        lab.tick_until(lambda: {"virtual/leader", "virtual/follower"} < drawn)
        lab.step(2)
        stopped = places()
        lab.step(3)
        assert np.array_equal(places(), stopped)
