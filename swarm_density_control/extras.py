"""Optional dependencies, which are imported late."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from swarm_density_control.errors import InputError

MODULES = {"bags": "rosbags", "view": "viser", "physics": "mujoco", "fast": "numba"}


def require_extra(extra: str, purpose: str) -> None:
    """`purpose` begins the message, as in "Reading a bag"."""
    if find_spec(MODULES[extra]) is None:
        raise InputError(missing_extra(extra, purpose))


def python_with(extra: str) -> str | None:
    """This Python if it has the extra, or else that of the active virtual environment.

    `ros2 launch` always runs on the system's Python, to which pip may not add anything.
    """
    if find_spec(MODULES[extra]):
        return sys.executable
    python = Path(os.environ.get("VIRTUAL_ENV", os.devnull), "bin/python")
    probe = f"import importlib.util as u; raise SystemExit(not u.find_spec({MODULES[extra]!r}))"
    return str(python) if python.is_file() and not subprocess.call([python, "-c", probe]) else None


def missing_extra(extra: str, purpose: str) -> str:
    return (
        f'{purpose} needs the "{extra}" extra. In the checkout, run: pip install ".[{extra}]". '
        "If pip refuses, or under `ros2 launch`, first run: "
        "python3 -m venv --system-site-packages ~/swarm_venv "
        "&& . ~/swarm_venv/bin/activate && pip install -U pip setuptools"
    )
