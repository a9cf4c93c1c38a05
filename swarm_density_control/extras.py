"""Optional dependencies, which are imported late."""

import os
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from swarm_density_control.errors import InputError

MODULES = {
    "bags": "rosbags",
    "view": "viser",
    "physics": "mujoco",
    "flight": "crazyflow",
    "fast": "numba",
    "svg": "resvg_py",
    "mesh": "trimesh",
    "video": "av",
}
_PACKAGE = Path(__file__).parent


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
    return f'{purpose} needs the "{extra}" extra. Run: {install_command(extra)}'


def install_command(extra: str) -> str:
    """One line that works in any folder, however the package was installed."""
    # By name, pip keeps the installed package, wherever it came from, and adds only the extra.
    checkout = _PACKAGE.parent if (_PACKAGE.parent / "pyproject.toml").is_file() else None
    wanted = f'-e "{checkout}[{extra}]"' if checkout else f'"{_PACKAGE.name}[{extra}]"'
    if sys.prefix != sys.base_prefix or sys.base_prefix != "/usr":  # The system's own is closed.
        return f"{shlex.quote(sys.executable)} -m pip install {wanted}"
    return (
        "python3 -m venv --system-site-packages ~/swarm_venv && . ~/swarm_venv/bin/activate "
        f"&& pip install -U pip setuptools && pip install {wanted}"
    )
