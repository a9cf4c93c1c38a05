"""`swarm-density simulate`."""

import argparse

from swarm_density_control.cli import common
from swarm_density_control.simulation.closed_loop import simulate

HELP = "Run the closed loop in one process, as fast as it goes. Needs no ROS."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    common.add_out_argument(parser)


def run(args: argparse.Namespace) -> int:
    scenario = common.scenario_in(args)
    folder = common.output_folder(args.out, args.scenario)
    with common.progress("Simulating", scenario.duration) as update:
        result = simulate(scenario, lambda time, *_: update(time))
    common.save_and_summarise(result, folder)
    return 0
