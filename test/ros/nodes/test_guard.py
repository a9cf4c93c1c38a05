import math
import subprocess
import sys

import pytest
from geometry_msgs.msg import Twist, Vector3
from support.fleets import turtlebots

pytestmark = pytest.mark.ros


def test_the_guard_relays_commands_but_not_nan_and_stops_when_it_goes(lab):
    keys = turtlebots(burgers=["tb3_*"]) | {"arena.map": "elsewhere.yaml"}
    guard = lab.start("guard", "--params-file", lab.scenario_file(keys), "-r", "__ns:=/tb3_5")
    speeds, wanted = [], [0.1]
    lab.node.create_subscription(Twist, "tb3_5/cmd_vel", lambda m: speeds.append(m.linear.x), 10)
    publisher = lab.node.create_publisher(Twist, "tb3_5/swarm_cmd_vel", 1)
    lab.node.create_timer(0.05, lambda: publisher.publish(Twist(linear=Vector3(x=wanted[0]))))
    for command, relayed in ((0.1, 0.1), (math.nan, 0.0), (0.2, 0.2)):
        wanted[0] = command
        lab.wait_for(lambda relayed=relayed: speeds[-1:] == [relayed])
    guard.popen.terminate()
    lab.wait_for(lambda: guard.has_ended() and speeds[-1] == 0)
    assert set(speeds) == {0.0, 0.1, 0.2}


def test_the_guard_imports_none_of_our_other_dependencies():
    code = "import sys, swarm_density_control.ros.nodes.guard; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "PIL", "matplotlib", "rich", "jinja2", "transforms3d"} & set(loaded)
