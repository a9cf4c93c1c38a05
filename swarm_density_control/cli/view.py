"""`swarm-density view`."""

import argparse

from swarm_density_control.cli import common
from swarm_density_control.errors import InputError
from swarm_density_control.ros.tools.processes import require_ros
from swarm_density_control.view.server import DEFAULT_PORT

HELP = "Show a running swarm in the browser, with an emergency stop and a movable target."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    common.add_namespace_argument(parser)
    parser.add_argument(
        "--port", type=int, default=DEFAULT_PORT,
        help=f"on 127.0.0.1; the next free one if it is taken (default: {DEFAULT_PORT})",
    )  # fmt: skip


def run(args: argparse.Namespace) -> int:
    scenario = common.scenario_in(args)
    if not 1024 <= args.port <= 64000:
        raise InputError(f"--port is {args.port}, but it must be 1024 to 64000.")
    require_ros()
    from swarm_density_control.view.live import watch

    watch(scenario, args.namespace, args.port)
    return 0
