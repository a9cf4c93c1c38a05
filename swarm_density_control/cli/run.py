"""`swarm-density run`."""

import argparse
import os
from functools import partial
from typing import Any

from swarm_density_control.cli import common
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.roster import UNPLACED, unplaced_names
from swarm_density_control.laws.resolution import resolve
from swarm_density_control.phrases import listing
from swarm_density_control.results.folder import LOG, RUN_FILES
from swarm_density_control.ros.tools import processes
from swarm_density_control.simulation.closed_loop import check_runnable
from swarm_density_control.view.server import DEFAULT_PORT

HELP = "Run the controller and simulator nodes over DDS for the scenario's duration."
_HIGHEST_DOMAIN = 232


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    common.add_out_argument(parser)
    parser.add_argument("--record", action="store_true", help="also write a bag, recording/")
    add_session_arguments(parser, "an unused one")


def add_session_arguments(parser: argparse.ArgumentParser, default_domain: str) -> None:
    """For the commands that start nodes of their own."""
    parser.add_argument("--view", action="store_true", help="also serve the live view")
    add_port_argument(parser)
    parser.add_argument(
        "--domain", type=int, metavar="ID", help=f"ROS domain (default: {default_domain})"
    )
    parser.add_argument(
        "--network", action="store_true", help="use the shell's discovery settings, not localhost"
    )


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=int,
        help=f"of the view, on 127.0.0.1; or the next free one (default: {DEFAULT_PORT})",
    )  # fmt: skip


def port_in(args: argparse.Namespace) -> int:
    if args.port is not None and not 1024 <= args.port <= 64000:
        raise InputError(f"--port is {args.port}, but it must be 1024 to 64000.")
    return int(args.port or DEFAULT_PORT)


def display_in(args: argparse.Namespace) -> Any:
    """The live view, if `--view` or `--port` asks for it."""
    from swarm_density_control.view.live import live_view

    return partial(live_view, port=port_in(args)) if args.view or args.port is not None else None


def isolate(args: argparse.Namespace, default_domain: int | str) -> None:
    """Put this process and its children in the domain, and on the network, that were asked for."""
    if args.domain is not None and not 0 <= args.domain <= _HIGHEST_DOMAIN:
        raise InputError(f"--domain is {args.domain}, but it must be 0 to {_HIGHEST_DOMAIN}.")
    domain = default_domain if args.domain is None else args.domain
    os.environ["ROS_DOMAIN_ID"] = str(domain)
    if not args.network:
        os.environ.update(processes.localhost_environment())
    print(
        f"ROS_DOMAIN_ID={domain}" + ("" if args.network else ", on this machine only"), flush=True
    )


def run(args: argparse.Namespace) -> int:
    scenario = common.scenario_in(args)
    if not scenario.is_open:  # Otherwise the controller fits its bandwidth to those that join.
        scenario = resolve(scenario)
    if len(unplaced := unplaced_names(scenario)) == len(scenario.given_names) > 0:
        raise InputError(f"{listing(unplaced)}: {UNPLACED}")
    check_runnable(scenario)
    processes.require_ros("`swarm-density simulate` runs the same loop without it.")
    from swarm_density_control.ros.tools.supervised_run import run_nodes

    display = display_in(args)
    isolate(args, processes.free_domain())
    folder = common.output_folder(args.out, args.scenario, (*RUN_FILES, LOG), scenario)
    bag = folder / "recording" if args.record else None
    with common.progress("Running", scenario.duration) as update:
        result, was_interrupted, failure = run_nodes(scenario, folder, update, bag, display)
    for note in result.notes:
        common.warn(note)
    common.save_and_summarise(result, folder)
    if bag and bag.exists():
        print(f"Recording: {bag.resolve()}")
    if failure:
        raise InputError(f"{failure} The results cover the part that ran.")
    if was_interrupted:
        raise KeyboardInterrupt
    return 1 if result.summary.get("law_failure") else 0
