"""The drones in Crazyswarm2's `crazyflies.yaml`."""

from pathlib import Path
from typing import Any

import numpy as np

from swarm_density_control.drafting.robots import Robot
from swarm_density_control.errors import InputError
from swarm_density_control.phrases import listing
from swarm_density_control.scenario.linked_files import read_yaml
from swarm_density_control.scenario.setting import Setting

_POSITION = Setting(float, (), "", is_list=True)


def read_crazyflies(path: Path) -> tuple[list[Robot], list[str]]:
    """The enabled drones, and what the user should know about the file."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. Give the path of Crazyswarm2's crazyflies.yaml.")
    document = read_yaml(path, str(path))
    entries = _section(document, "robots")
    enabled = [name for name in entries if _section(entries, name).get("enabled") is True]
    if not enabled:
        raise InputError(
            f"{path} has no drone with `enabled: true` under `robots`. Enable the drones that "
            "are to fly, in Crazyswarm2's crazyflies.yaml."
        )
    drones = []
    for name in enabled:
        entry, where = entries[name], f"In {path}, robots.{name}.initial_position"
        position = _POSITION.check(where, entry.get("initial_position"))
        if len(position) != 3:
            raise InputError(f"{where} needs three numbers: x, y and z.")
        sort = _section(_section(document, "robot_types"), str(entry.get("type")))
        settings = {"reference_frame": "world"} | _section(document, "all") | sort | entry
        pose, frame = np.array([*position, 0, 0, 0, 1]), str(settings["reference_frame"])
        drones.append(Robot(str(name), "crazyflie", not sort.get("big_quad"), {}, pose, frame))
    disabled = [name for name in entries if name not in enabled]
    note = f"Disabled, and so not avoided: {listing(disabled)}. Take them off the floor."
    return drones, [note] * bool(disabled)


def _section(parent: Any, name: str) -> dict[str, Any]:
    section = parent.get(name) if isinstance(parent, dict) else None
    return section if isinstance(section, dict) else {}
