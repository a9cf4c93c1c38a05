"""The `bags` extra, which is imported late."""

from importlib.util import find_spec

from swarm_density_control.errors import InputError


def require_rosbags() -> None:
    if find_spec("rosbags") is None:
        raise InputError(
            'Bag files need the "bags" extra. In the checkout, run: pip install ".[bags]"'
        )
