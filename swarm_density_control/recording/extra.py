"""The `bags` extra, which is imported late."""

from functools import cache
from importlib.util import find_spec
from typing import Any

from swarm_density_control.errors import InputError


def require_rosbags() -> None:
    if find_spec("rosbags") is None:
        raise InputError(
            'Bag files need the "bags" extra. In the checkout, run: pip install ".[bags]"'
        )


@cache
def standard_types() -> Any:
    """rosbags' store of the standard ROS 2 message types."""
    require_rosbags()
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_JAZZY)
