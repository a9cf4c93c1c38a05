"""Optional dependencies, which are imported late."""

from importlib.util import find_spec

from swarm_density_control.errors import InputError

MODULES = {"bags": "rosbags", "view": "viser", "physics": "mujoco"}


def require_extra(extra: str, purpose: str) -> None:
    """`purpose` begins the message, as in "Reading a bag"."""
    if find_spec(MODULES[extra]) is None:
        raise InputError(missing_extra(extra, purpose))


def missing_extra(extra: str, purpose: str) -> str:
    return (
        f'{purpose} needs the "{extra}" extra. In the checkout, run: pip install ".[{extra}]". '
        "If pip refuses, first run: python3 -m venv --system-site-packages ~/swarm_venv "
        "&& . ~/swarm_venv/bin/activate"
    )
