"""Scenarios as flat mappings of dotted keys, the form that files, ROS and `--set` use."""

import dataclasses
from collections.abc import Iterator, Mapping
from functools import reduce
from pathlib import Path
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.maps import read_map
from swarm_density_control.scenario.rules import check_consistency
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.setting import Setting, suggestion


def _walk(section: Any, prefix: str = "") -> Iterator[tuple[str, Setting]]:
    for field in dataclasses.fields(section):
        if "setting" in field.metadata:
            yield prefix + field.name, field.metadata["setting"]
        elif dataclasses.is_dataclass(field.default):
            yield from _walk(field.default, f"{field.name}.")


SETTINGS: Mapping[str, Setting] = dict(_walk(Scenario))
# A new value for one of these takes over from a target that arrived on a topic.
_SHAPE_KEYS = {key for key in SETTINGS if key.startswith("target.")} - {
    "target.floor", "target.path", "target.spin",
}  # fmt: skip


def check_value(key: str, value: Any) -> Any:
    """One value in its proper type, or a message naming the key."""
    if key == "target.text" and type(value) is int:
        return str(value)
    if key in SETTINGS:
        return SETTINGS[key].check(key, value)
    members = [known for known in SETTINGS if known.startswith(f"{key}.")]
    if members:
        raise InputError(f"{key} is a section, not a value. Set one of: {', '.join(members)}.")
    hint = suggestion(key, SETTINGS) or " docs/parameters.md lists the keys."
    raise InputError(f"{key} is not a scenario key.{hint}")


def values_of(scenario: Scenario) -> dict[str, Any]:
    """Every key's value. Unset keys give None."""
    return {key: reduce(getattr, key.split("."), scenario) for key in SETTINGS}


def with_values(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """A checked copy with some keys changed."""
    fields: dict[str, Any] = {}
    for key, value in changes.items():
        checked = check_value(key, value)
        section, _, name = key.partition(".")
        if name:
            current = fields.get(section, getattr(scenario, section))
            implied = {} if checked == getattr(current, name) else _implied_by(key, checked)
            checked = dataclasses.replace(current, **{name: checked}, **implied)
        fields[section] = checked
    changed = dataclasses.replace(scenario, **fields)
    check_consistency(changed)
    return changed


def _implied_by(key: str, value: Any) -> dict[str, Any]:
    """The fields that are not keys, and change when this key does."""
    if key == "arena.map":
        return {"loaded": read_map(Path(value)) if value else None}
    return {"received": None} if key in _SHAPE_KEYS else {}
