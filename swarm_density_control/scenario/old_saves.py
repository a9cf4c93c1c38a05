"""Scenarios that were saved before `format_version`, with values that nobody had written."""

from collections.abc import Mapping
from typing import Any

# Every release saved these, and nobody writes them all by hand.
_ALWAYS_SAVED = {"solver.start", "simulator.publish_clock", "topics.role"}


def without_invented_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """A file's values. An old save's zeros may be the user's, but they cannot be trusted."""
    if not _is_old_save(values):
        return dict(values)
    kept = {key: value for key, value in values.items() if not _is_unplaced_kind(key, value)}
    return without_invented_radius(kept)


def without_invented_radius(values: Mapping[str, Any]) -> dict[str, Any]:
    """An old save has a `robot.radius` of 0 where the user left it out."""
    is_invented = _is_old_save(values) and values.get("robot.radius") == 0
    return {key: values[key] for key in values if not (is_invented and key == "robot.radius")}


def _is_old_save(values: Mapping[str, Any]) -> bool:
    return "format_version" not in values and values.keys() >= _ALWAYS_SAVED


def _is_unplaced_kind(key: str, value: Any) -> bool:
    is_start = key.startswith("kinds.") and key.endswith(".topics.start_poses")
    return is_start and isinstance(value, list) and not any(value)
