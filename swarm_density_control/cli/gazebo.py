"""`swarm-density gazebo`."""

import argparse
import shlex

from swarm_density_control.cli import common
from swarm_density_control.results.folder import writing

HELP = "Write a Gazebo world, a ros_gz_bridge configuration and a scenario that fit each other."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    common.add_out_argument(parser)
    parser.add_argument(
        "--model", action="append", default=[], metavar="[KIND=]FILE",
        help="your own SDF model, for all robots or for one kind; repeatable",
    )  # fmt: skip


def run(args: argparse.Namespace) -> int:
    from swarm_density_control.gazebo.export import BRIDGE, SCENARIO, WORLD, write_gazebo

    scenario = common.scenario_in(args)
    folder = common.output_folder(args.out, args.scenario, (WORLD, BRIDGE, SCENARIO))
    with writing(folder) as stage:
        notes = write_gazebo(scenario, args.model, stage)
    for note in notes:
        common.warn(note)
    print(f"Wrote {WORLD}, {BRIDGE} and {SCENARIO} in {folder}. Start them with:")
    argument = shlex.quote(f"scenario:={folder}")
    print(f"  ros2 launch swarm_density_control gazebo.launch.py {argument}")
    return 0
