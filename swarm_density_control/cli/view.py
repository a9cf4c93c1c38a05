"""`swarm-density view`."""

import argparse

from swarm_density_control.cli import common
from swarm_density_control.cli.run import add_port_argument, port_in
from swarm_density_control.ros.tools.processes import require_ros

HELP = "Show a running swarm in the browser, with an emergency stop and a movable target."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    common.add_namespace_argument(parser)
    add_port_argument(parser)


def run(args: argparse.Namespace) -> int:
    scenario = common.scenario_in(args)
    port = port_in(args)
    require_ros()
    from swarm_density_control.view.live import watch

    watch(scenario, args.namespace, port)
    return 0
