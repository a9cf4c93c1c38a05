"""`swarm-density replay`."""

import argparse
import os

from swarm_density_control.cli import common
from swarm_density_control.cli.analyze import add_recording_arguments
from swarm_density_control.cli.run import add_session_arguments, display_in, isolate
from swarm_density_control.errors import InputError
from swarm_density_control.ros.tools.processes import require_ros
from swarm_density_control.scenario.files import load_scenario

HELP = "Feed recorded poses and /clock to a live controller, away from real robots' topics."
_SLOWEST = 1e-3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument(
        "--scenario", metavar="SCENARIO", help="what the controller runs (default: the recording's)"
    )
    common.add_set_argument(parser)
    parser.add_argument(
        "--speed", type=float, default=1, help="recorded seconds per second, or inf (default: 1)"
    )
    parser.add_argument("--loop", action="store_true", help="start again at the end, until Ctrl-C")
    parser.add_argument(
        "--no-controller", action="store_true", help="only publish, for nodes that you start"
    )
    common.add_namespace_argument(parser)
    add_session_arguments(parser, "the shell's")


def run(args: argparse.Namespace) -> int:
    if not args.speed >= _SLOWEST:
        raise InputError(f"The speed is {args.speed:g}, but it must be at least {_SLOWEST}.")
    settings = common.changes_in(args)
    scenario = load_scenario(args.scenario, settings) if args.scenario else None
    require_ros("`swarm-density analyze --set` runs the controller over a recording without it.")
    from swarm_density_control.recording.source import open_recording
    from swarm_density_control.ros.tools.replay import replay
    from swarm_density_control.ros.tools.replay_plan import plan_replay

    display = display_in(args)
    with common.progress("Reading", 0):
        recording = open_recording(args.recording, scenario, settings, args.columns)
    with recording:
        plan = plan_replay(recording, scenario, settings, args.namespace)
        for note in plan.notes:
            common.warn(note)
        isolate(args, os.environ.get("ROS_DOMAIN_ID") or 0)
        print(
            f"Replaying {len(recording.names):,} robots for {recording.duration:.1f} s, "
            f"under {plan.namespace}.",
            flush=True,
        )
        with common.progress("Replaying", recording.duration) as update:
            periods, answers = replay(
                recording, plan, args.speed, args.loop, update, display, not args.no_controller
            )
    print(f"Each robot was sent {answers:,} commands in {periods:,} periods.")
    return 0
