"""`swarm-density`: parses the command line and turns bad input into one message."""

import argparse
import errno
import importlib
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from swarm_density_control.errors import InputError

COMMANDS = (
    "init", "run", "form", "simulate", "check", "doctor", "calibrate", "view", "gazebo",
    "robotarium", "analyze", "replay", "solve", "sweep", "reproduce",
)  # fmt: skip
PACKAGE = "swarm_density_control"
BAD_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    parser = _Parser(
        prog="swarm-density",
        description="Make a robot swarm take any shape while steering only some of the robots.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version(PACKAGE)}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"swarm_density_control.cli.{name}")
        command = commands.add_parser(name, help=module.HELP, description=module.HELP)
        module.add_arguments(command)
        command.set_defaults(command=module.run)
    try:
        args = parser.parse_args(argv)
        status = args.command(args)
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would flush to it again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            print("error: The disk is full. Free space, or choose another --out.", file=sys.stderr)
        elif error.filename:
            print(f"error: {error.filename}: {error.strerror}.", file=sys.stderr)
        else:
            raise
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    return BAD_INPUT
