"""Scenario files, which are ROS 2 parameter files."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.file_keys import copy_stem, is_file_key, needed_files
from swarm_density_control.scenario.keys import (
    KIND_SETTINGS,
    TEXT_KEYS,
    check_value,
    setting_for,
    values_of,
    with_values,
)
from swarm_density_control.scenario.linked_files import (
    is_yaml,
    linked_path,
    portable_copy,
    read_bytes,
    write_copy,
)
from swarm_density_control.scenario.maps import read_map
from swarm_density_control.scenario.old_saves import without_invented_values
from swarm_density_control.scenario.presets import shipped_scenarios, swarm_values_of_presets
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.space import ArenaSettings
from swarm_density_control.scenario.setting import suggestion
from swarm_density_control.scenario.yaml_text import parse_yaml

MAX_SCENARIO_BYTES = 5_000_000
_PARAMETERS = "ros__parameters"
_OUR_NODES = ("**", "*", "swarm_controller", "swarm_simulator", "swarm_recorder", "swarm_guard")
_ROS_OWN_KEYS = ("use_sim_time", "qos_overrides", "start_type_description_service")


def load_scenario(source: str | Path, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read a shipped scenario by name, or a file, and apply changes by dotted key."""
    path = find_scenario(source)
    sections = read_sections(path)
    ours = [values for node, values in sections.items() if node.split("/")[-1] in _OUR_NODES]
    if not ours:
        raise InputError(
            f"{path} has parameters only for other nodes ({', '.join(sections)}). "
            "Put the scenario under '/**:'."
        )
    values = {key: value for section in ours for key, value in section.items()}
    return scenario_from({**values, **(changes or {})})


def scenario_from(values: Mapping[str, Any]) -> Scenario:
    """The scenario in a node's parameters, which may include ROS's own."""
    ours = {key: value for key, value in values.items() if not is_ros_key(key)}
    offered = swarm_values_of_presets(ours).items()
    ours = {key: value for key, value in offered if key not in KIND_SETTINGS} | ours
    file = check_value("arena.map", ours.get("arena.map", ""))
    if not is_yaml(file):
        return with_values(Scenario(), ours)
    raster = read_map(Path(file))
    arena = ArenaSettings(raster.size, raster.center, map=file, loaded=raster)
    # In 3D the map is the floor, at a height of 0.
    height = (check_value("arena.size", ours.get("arena.size", raster.size)) or ())[2:]
    middle = (*raster.center, *(each / 2 for each in height))
    ours["arena.center"] = check_value("arena.center", ours.get("arena.center")) or middle
    return with_values(replace(Scenario(), arena=arena), ours)


def is_ros_key(key: str) -> bool:
    """Whether ROS gives every node this parameter."""
    return key.split(".")[0] in _ROS_OWN_KEYS


def find_scenario(source: str | Path) -> Path:
    """The file behind a path or a shipped name."""
    path = Path(source).expanduser()
    shipped = shipped_scenarios()
    if path.is_file():
        return path
    if str(source) in shipped:
        return shipped[str(source)]
    raise InputError(
        f"The scenario {str(source)!r} is not a file or a shipped name."
        f"{suggestion(str(source), shipped)} Shipped: {', '.join(shipped)}."
    )


def read_sections(path: Path) -> dict[str, dict[str, Any]]:
    """A parameter file's unchecked values, by node pattern and dotted key."""
    if path.stat().st_size > MAX_SCENARIO_BYTES:
        raise InputError(
            f"{path} is over the limit of {MAX_SCENARIO_BYTES // 10**6} MB for a scenario. "
            "Check that it is the right file."
        )
    sections = dict(_sections(parse_yaml(read_bytes(path), str(path), TEXT_KEYS), ""))
    if not sections:
        raise InputError(
            f"{path} is not a ROS 2 parameter file. Start it with the line '/**:', "
            f"then '  {_PARAMETERS}:', and indent the keys under that."
        )
    for values in sections.values():
        for key in filter(is_file_key, values):
            if values.get(key) and isinstance(values[key], str):
                values[key] = str(linked_path(path, values[key]))
    return {node: without_invented_values(values) for node, values in sections.items()}


def dump_sections(sections: Mapping[str, Mapping[str, Any]]) -> str:
    """A parameter file's text. ROS has no null, so unset keys are left out."""
    document: dict[str, Any] = {}
    for node, values in sections.items():
        parameters = document.setdefault(node, {}).setdefault(_PARAMETERS, {})
        for key, value in values.items():
            *path, name = key.split(".")
            if value is not None:
                parent = parameters
                for section in path:
                    parent = parent.setdefault(section, {})
                parent[name] = list(value) if isinstance(value, tuple) else value
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)


def save_scenario(scenario: Scenario, path: Path) -> None:
    """Write every value that is not made up, and copies of the target's and the map's files."""
    write_copy(scenario_files(scenario, path), path.parent)


def scenario_files(scenario: Scenario, path: Path) -> dict[str, bytes]:
    """What `save_scenario` writes, by name."""
    values, files = values_of(scenario) | dict(scenario.assumed), {}
    for key, original in needed_files(scenario).items():
        copy = path.with_name(copy_stem(key) + original.suffix)
        if not (copy.exists() and original.exists() and copy.samefile(original)):
            files.update(portable_copy(original, copy_stem(key)))
        values[key] = copy.name
    return {**files, path.name: dump_sections({"/**": values}).encode()}


def is_as_dumped(path: Path, key: str) -> bool:
    """Whether a file has this key, and is letter for letter what `dump_sections` would write."""
    with suppress(OSError, ValueError):
        if path.is_file() and path.stat().st_size <= MAX_SCENARIO_BYTES:
            text = path.read_text(encoding="utf-8")
            sections = dict(_sections(parse_yaml(text, ""), ""))
            has_key = any(name.endswith(key) for name in sections.get("/**", ()))
            return has_key and dump_sections(sections) == text
    return False


def parse_assignment(text: str) -> tuple[str, Any]:
    """The key and value of `key=value`, with the value in YAML."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} has no value. Write key=value, as in control.gain=2.")
    key, value = key.strip(), value.lstrip(" ")
    # YAML would take "#1" for a comment, and a topic template for a broken mapping.
    setting = setting_for(key)
    is_text = setting and setting.kind is str and not (setting.is_list or setting.choices)
    is_yaml_text = value.startswith(("'", '"', "|\n", "|-\n")) or value in ("null", "~")
    if (is_text and not is_yaml_text) or value.startswith("{name}"):
        return key, value.strip()
    return key, parse_yaml(value, f"The value of {key}", TEXT_KEYS, key)


def _sections(tree: Any, node: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(tree, dict):
        return
    found = {
        name: [(node, dict(_flatten(branch or {}, "")))]
        if name == _PARAMETERS and node
        else list(_sections(branch, f"{node}/{str(name).strip('/')}"))
        for name, branch in tree.items()
    }
    for name, sections in found.items():
        if not sections and any(found.values()):
            raise InputError(f"{name} stands outside {_PARAMETERS}. Indent it under that.")
        yield from sections


def _flatten(tree: Any, key: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(tree, dict):
        yield key or _PARAMETERS, tree
        return
    for name, branch in tree.items():
        yield from _flatten(branch, f"{key}.{name}" if key else str(name))


class _Dumper(yaml.SafeDumper):
    """Writes lists on one line, and no aliases, which ROS's parser refuses."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_inline(self, data: list[Any]) -> yaml.Node:
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=True)


_Dumper.add_representer(list, _Dumper.represent_inline)
