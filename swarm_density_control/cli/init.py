"""`swarm-density init`."""

import argparse
import shlex
import sys
from pathlib import Path

from swarm_density_control.cli import common
from swarm_density_control.cli.usage import usage
from swarm_density_control.design.findings import findings_of
from swarm_density_control.drafting.answers import Answers
from swarm_density_control.drafting.crazyflies import read_crazyflies
from swarm_density_control.drafting.draft import Draft
from swarm_density_control.drafting.heard import Heard
from swarm_density_control.drafting.robots import chosen, find_robots
from swarm_density_control.errors import InputError
from swarm_density_control.ros.tools.processes import require_ros
from swarm_density_control.scenario.keys import check_value

HELP = "Listen to your robots, and write a first scenario for them. It moves nothing."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("my_lab.yaml"), metavar="FILE",
        help="the new scenario (default: my_lab.yaml)",
    )  # fmt: skip
    common.add_set_argument(parser)
    parser.add_argument(
        "--body", action="append", default=[], type=_pair, metavar="ROBOT=BODY",
        help="what the tracker calls a robot, if that is not its name; repeatable",
    )  # fmt: skip
    parser.add_argument(
        "--crazyflies", type=Path, metavar="FILE",
        help="read Crazyswarm2's crazyflies.yaml, and do not listen",
    )  # fmt: skip
    common.add_namespace_argument(parser)
    common.add_seconds_argument(parser, default=3)


def run(args: argparse.Namespace) -> int:
    if args.out.exists():
        raise InputError(f"{args.out} exists, and is left as it is. Name a new file with --out.")
    changes = common.changes_in(args).items()
    given = {key: check_value(key, value) for key, value in changes if value is not None}
    answers = Answers(given, dict(args.body), _ask if sys.stdin and sys.stdin.isatty() else None)
    if args.crazyflies:
        heard, (drones, notes) = Heard(), read_crazyflies(args.crazyflies)
        robots = chosen(drones, answers, notes)
    else:
        heard = _listen(args.seconds)
        robots, notes = find_robots(heard, answers, args.namespace)
    draft = Draft(robots, answers, heard, notes)
    warnings = findings_of(draft.scenario).warnings
    args.out.parent.mkdir(parents=True, exist_ok=True)
    with args.out.open("x", encoding="utf-8") as file:
        file.write(draft.text)
    print(*usage(draft.scenario), sep="\n")
    for note in draft.notes:
        print(f"note: {note}")
    for warning in warnings:
        common.warn(warning)
    print(f"Wrote {args.out}. Read it, then run: swarm-density doctor {shlex.quote(str(args.out))}")
    return 0


def _listen(seconds: float) -> Heard:
    require_ros()
    from swarm_density_control.ros.nodes.runtime import ros_session
    from swarm_density_control.ros.tools.listening import listen

    print("Listening to the robots ...", flush=True)
    with ros_session() as session:
        return listen(session, seconds)


def _pair(text: str) -> tuple[str, str]:
    robot, _, body = map(str.strip, text.partition("="))
    if not (robot and body):
        raise argparse.ArgumentTypeError("write ROBOT=BODY, as in tb3_0=RigidBody1")
    return robot, body


def _ask(question: str) -> str:
    try:
        return input(f"{question}\n> ")
    except EOFError:
        raise KeyboardInterrupt from None
