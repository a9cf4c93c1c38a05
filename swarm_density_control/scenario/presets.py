"""The scenarios that come with the package."""

import re
import sys
from collections.abc import Mapping
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.setting import suggestion
from swarm_density_control.scenario.yaml_text import parse_yaml

# The rest of a preset describes one robot, or its own room and run.
_OF_THE_SWARM = (
    "control.", "safety.", "battery.aware", "battery.hand_over", "battery.reserve",
    "battery.resume", "battery.retire", "swarm.follower_motion", "topics.frame",
)  # fmt: skip
_LARGER_IS_SAFER = ("safety.latency", "safety.margin", "safety.require_all", "battery.reserve")


def shipped_scenarios() -> dict[str, Path]:
    """The scenarios that come with the package, by name."""
    package = Path(__file__).resolve().parents[1]
    prefixes = [*package.parents[:5], Path(sys.prefix)]
    folders = [prefix / "share" / package.name / "config" for prefix in prefixes]
    if (package.parent / "package.xml").is_file():
        folders.insert(0, package.parent / "config")
    found = next((folder for folder in folders if folder.is_dir()), folders[0])
    return {path.stem: path for path in sorted(found.glob("*.yaml"))}


def swarm_values_of_presets(values: Mapping[str, Any]) -> dict[str, Any]:
    """How the presets of these keys' real kinds would run the whole swarm.

    Where they differ, a margin of safety is the largest, and another key keeps its default.
    """
    presets = [
        preset_values(key, name)
        for key, name in values.items()
        if re.fullmatch(r"kinds\.\w+\.preset", key) and name and isinstance(name, str)
        if not values.get(key.removesuffix("preset") + "virtual")
    ]
    shared = {}
    for key in sorted({key for each in presets for key in each if key.startswith(_OF_THE_SWARM)}):
        asked = [each.get(key, attrgetter(key)(Scenario)) for each in presets]
        if key in _LARGER_IS_SAFER:
            shared[key] = max(value for value in asked if value is not None)
        elif all(value == asked[0] for value in asked):
            shared[key] = asked[0]
    return shared


def preset_values(key: str, name: str) -> dict[str, Any]:
    """The unchecked values in the sections of the shipped scenario that `key` names."""
    shipped = shipped_scenarios()
    if name not in shipped:
        raise InputError(
            f"{key} is {name!r}, which is not a shipped scenario.{suggestion(name, shipped)} "
            f"Shipped: {', '.join(shipped)}."
        )
    sections = _sections_of(shipped[name])
    if "kinds" in sections:
        raise InputError(f"{key} is {name}, which has kinds itself. Name a single robot's preset.")
    return {
        f"{section}.{field}": value
        for section, values in sections.items()
        if isinstance(values, dict)
        for field, value in values.items()
    }


@cache
def _sections_of(path: Path) -> Any:
    """Every change to a scenario with kinds asks for these again, and YAML is slow to read."""
    return parse_yaml(path.read_bytes(), path.stem)["/**"]["ros__parameters"]
