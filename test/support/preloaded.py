"""What the process that `forking` forks from has done already. None of it may start a thread."""

import gc
import inspect
import sys
from contextlib import suppress
from importlib import import_module
from unittest import mock

import rclpy

OURS = (
    "cli.main", "cli.run", "cli.doctor", "cli.replay", "cli.calibrate", "report.page",
    "ros.nodes.controller", "ros.nodes.guard", "ros.nodes.recorder", "ros.nodes.simulator",
    "ros.tools.doctor", "ros.tools.replay", "ros.tools.supervised_run", "view.live",
    "ros.nodes.drone_guard", "ros.tools.calibrate",
)  # fmt: skip
INTERFACES = (
    "diagnostic_msgs.msg", "geometry_msgs.msg", "nav_msgs.msg", "rcl_interfaces.msg",
    "rcl_interfaces.srv", "rosgraph_msgs.msg", "sensor_msgs.msg", "std_msgs.msg", "std_srvs.srv",
    "type_description_interfaces.srv", "visualization_msgs.msg",
)  # fmt: skip

for name in OURS:
    import_module(f"swarm_density_control.{name}")
with suppress(ImportError):
    import_module("viser")
for name in INTERFACES:
    for kind in vars(import_module(name)).values():
        if hasattr(type(kind), "__import_type_support__"):
            type(kind).__import_type_support__()
rclpy.get_rmw_implementation_identifier()  # It loads DDS's libraries.
# A report's plots would take longer than most runs.
mock.patch("swarm_density_control.report.page._figures", return_value={}).start()
# For a node's first log line, `inspect` looks up the file of every module, and then remembers it.
inspect.getmodule(sys._getframe())
# Or each child's collector would touch, and so copy, every page.
gc.freeze()
