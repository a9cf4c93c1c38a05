"""Scenarios that were saved before `format_version`, with values that nobody had written."""

from collections.abc import Collection, Mapping
from typing import Any

# Every release saved these, and nobody writes them all by hand.
_ALWAYS_SAVED = {"solver.start", "simulator.publish_clock", "topics.role"}
_SAVED_AS_ZERO = ("robot.radius", "battery.reserve", "safety.require_all")


def without_invented_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """A file's values. An old save's zeros may be the user's, but they cannot be trusted."""
    if not is_old_save(values):
        return dict(values)
    kept = {key: value for key, value in values.items() if not _is_unplaced_kind(key, value)}
    return without_invented_zeros(kept)


def without_invented_zeros(values: Mapping[str, Any]) -> dict[str, Any]:
    """An old save has 0, or false, for some keys that the user left out."""
    invented = _SAVED_AS_ZERO if is_old_save(values) else ()
    return {key: value for key, value in values.items() if not (key in invented and value == 0)}


def is_old_save(keys: Collection[str]) -> bool:
    return "format_version" not in keys and _ALWAYS_SAVED.issubset(keys)


def _is_unplaced_kind(key: str, value: Any) -> bool:
    is_start = key.startswith("kinds.") and key.endswith(".topics.start_poses")
    return is_start and isinstance(value, list) and not any(value)
