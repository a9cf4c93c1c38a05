"""`init` over real DDS. What it makes of each graph is in test/drafting."""

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from support.processes import COMMAND

from swarm_density_control import load_scenario
from swarm_density_control.messages.grids import OCCUPANCY_GRID, encode_grid
from swarm_density_control.ros.io.transport import LATCHED, Outbox
from swarm_density_control.scenario.raster import Raster

pytestmark = pytest.mark.ros


def test_it_hears_robots_that_come_late_and_an_old_map_and_commands_nobody(lab):
    options = {"pose_topic": "/mocap/{name}/pose", "command_type": Twist, "frame": "map"}
    robots = lab.add_robots([(-1, 0.5, 0)], ["ada"], **options)
    grid = encode_grid(0, "map", Raster(np.zeros((40, 30)), (-2, -1), 0.1))
    Outbox(lab.node, ["/map"], OCCUPANCY_GRID, LATCHED).send([(0, grid)])
    lab.drive_in_real_time()
    file = lab.folder / "my_lab.yaml"
    init = lab.spawn(*COMMAND, "init", "--out", file, "--set", "robot.radius=0.1")
    lab.wait_for(robots[0].publisher.get_subscription_count)
    lab.add_robots([(1, 0.5, 0)], ["bob"], **options)
    lab.wait_for(init.has_ended)
    assert "Wrote" in init.log, init.log
    scenario = load_scenario(file)
    assert (scenario.robot_names, scenario.topics.pose) == (("ada", "bob"), "/mocap/{name}/pose")
    assert (scenario.topics.command_type, scenario.arena.size) == (
        "geometry_msgs/msg/Twist",
        (4, 3),
    )
    assert not any(robot.commands for robot in robots)
