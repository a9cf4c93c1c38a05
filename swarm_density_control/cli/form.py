"""`swarm-density form`."""

import argparse
import sys

from swarm_density_control.cli import common
from swarm_density_control.errors import MissionError
from swarm_density_control.ros.remote import TIMEOUT, Remote

HELP = (
    "Change a running swarm's target, and wait. Exits 0 once it is formed, and 1 if it cannot be."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_set_argument(parser)
    common.add_namespace_argument(parser)
    parser.add_argument(
        "--timeout", type=float, default=TIMEOUT, metavar="SECONDS",
        help=f"give up after so long (default: {TIMEOUT:g})",
    )  # fmt: skip


def run(args: argparse.Namespace) -> int:
    changes = common.changes_in(args)
    try:
        with Remote(args.namespace) as swarm:
            if changes in ({"target.kind": "home"}, {"target.kind": "charge"}):
                getattr(swarm, changes["target.kind"])(timeout=args.timeout)
            else:
                swarm.send(changes, args.timeout)
    except MissionError as error:
        print(error, file=sys.stderr)
        return 1
    print("Formed.")
    return 0
