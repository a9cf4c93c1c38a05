"""The scenarios that come with the package."""

import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.sections.safety import SafetySettings
from swarm_density_control.scenario.setting import suggestion
from swarm_density_control.scenario.yaml_text import parse_yaml
from swarm_density_control.text import read_text


def shipped_scenarios() -> dict[str, Path]:
    """The scenarios that come with the package, by name."""
    package = Path(__file__).resolve().parents[1]
    prefixes = [*package.parents[:5], Path(sys.prefix)]
    folders = [prefix / "share" / package.name / "config" for prefix in prefixes]
    if (package.parent / "package.xml").is_file():
        folders.insert(0, package.parent / "config")
    found = next((folder for folder in folders if folder.is_dir()), folders[0])
    return {path.stem: path for path in sorted(found.glob("*.yaml"))}


def safety_of_presets(values: Mapping[str, Any]) -> dict[str, Any]:
    """The longest latency and the widest margin that the presets of these keys' kinds ask for."""
    presets = [
        preset_values(key, name)
        for key, name in values.items()
        if re.fullmatch(r"kinds\.\w+\.preset", key) and name and isinstance(name, str)
    ]
    return {
        f"safety.{key}": max(each.get(f"safety.{key}", default) for each in presets)
        for key, default in (("latency", SafetySettings.latency), ("margin", SafetySettings.margin))
        if presets
    }


def preset_values(key: str, name: str) -> dict[str, Any]:
    """The unchecked values in the sections of the shipped scenario that `key` names."""
    shipped = shipped_scenarios()
    if name not in shipped:
        raise InputError(
            f"{key} is {name!r}, which is not a shipped scenario.{suggestion(name, shipped)} "
            f"Shipped: {', '.join(shipped)}."
        )
    sections = parse_yaml(read_text(shipped[name]), name)["/**"]["ros__parameters"]
    if "kinds" in sections:
        raise InputError(f"{key} is {name}, which has kinds itself. Name a single robot's preset.")
    return {
        f"{section}.{field}": value
        for section, values in sections.items()
        if isinstance(values, dict)
        for field, value in values.items()
    }
