"""Changes of a scenario as messages: ParameterEvents for its keys, and grids for the rest."""

from collections.abc import Iterator, Mapping
from typing import Any

from swarm_density_control.messages import layout
from swarm_density_control.messages.cdr import Builder, Reader
from swarm_density_control.messages.grids import encode_grid
from swarm_density_control.scenario.keys import check_value, setting_for
from swarm_density_control.scenario.schema import Scenario

PARAMETER_EVENT = "rcl_interfaces/msg/ParameterEvent"
PARAMETER_TOPIC = "/parameter_events"

# ParameterValue's fields, in the order of their type codes from 1, with their `struct` codes.
_FIELDS = {
    "bool_value": "?",
    "integer_value": "q",
    "double_value": "d",
    "string_value": "",
    "byte_array_value": "B",
    "bool_array_value": "?",
    "integer_array_value": "q",
    "double_array_value": "d",
    "string_array_value": "",
}
_NAMES = {bool: "bool", int: "integer", float: "double", str: "string"}


def encode_changes(stamp_ns: int, node: str, changes: Mapping[str, Any]) -> bytes:
    builder = Builder()
    builder.time(stamp_ns)
    builder.string(node)
    builder.number("I", 0, len(changes))  # No new parameters, then the changed ones.
    for key, raw in changes.items():
        value, setting = check_value(key, raw), setting_for(key)
        assert setting is not None
        used = _NAMES[setting.kind] + ("_array_value" if setting.is_list else "_value")
        builder.string(key)
        builder.number("B", 0 if value is None else list(_FIELDS).index(used) + 1)
        for field, code in _FIELDS.items():
            _write_field(builder, code, "array" in field, value if field == used else None)
    builder.number("I", 0)  # None deleted.
    return bytes(builder.data)


def decode_changes(payload: bytes) -> tuple[str, dict[str, Any]]:
    """The node, and those of its changes that are to scenario keys. Empty if it is malformed."""
    # rosbags refuses the spare bytes that rclpy leaves at the end of this type.
    try:
        reader = Reader(payload)
        reader.take(8)  # The stamp.
        node = reader.string()
        _, changed = _read_parameters(reader), _read_parameters(reader)
    except (ValueError, IndexError):
        return "", {}
    return node, {key: value for key, value in changed.items() if setting_for(key)}


def grid_messages(
    old: Scenario, new: Scenario, stamp_ns: int
) -> Iterator[tuple[layout.Topics, bytes]]:
    """The map and the target that `new` has received since `old`, each with its topic."""
    for topics, before, raster in (
        (layout.map_topics(new), old.arena.received, new.arena.received),
        (layout.target_topics(new), old.target.received, new.target.received),
    ):
        if raster and raster != before:
            yield topics, encode_grid(stamp_ns, new.topics.frame, raster)


def _write_field(builder: Builder, code: str, is_array: bool, value: Any) -> None:
    items: Any = (value or ()) if is_array else [value or (0 if code else "")]
    if is_array:
        builder.number("I", len(items))
    for item in items:
        if code:
            builder.number(code, item)
        else:
            builder.string(item)


def _read_parameters(reader: Reader) -> dict[str, Any]:
    parameters = {}
    for _ in range(reader.number()):
        name, kind = reader.string(), reader.number("B")
        values = [_read_field(reader, code, "array" in field) for field, code in _FIELDS.items()]
        parameters[name] = values[kind - 1] if kind else None
    return parameters


def _read_field(reader: Reader, code: str, is_array: bool) -> Any:
    if is_array:
        return [_read_field(reader, code, False) for _ in range(reader.number())]
    return reader.number(code) if code else reader.string()
