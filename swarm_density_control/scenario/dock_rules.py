"""Nav2's lists of docks, and the rules on docks that need no floor plan."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.phrases import listing
from swarm_density_control.scenario.linked_files import read_yaml
from swarm_density_control.scenario.reserve import charge_on_arrival
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.docks import Dock
from swarm_density_control.scenario.setting import Setting, check_length

_MAX_DOCKS, _MAX_DEPTH = 500, 8
_POSE = Setting(float, (), "", is_list=True)


def read_docks(path: Path) -> tuple[Dock, ...]:
    source = f"docks.file {path}"
    document = read_yaml(path, source)
    server = next(_docking_servers(document), {})
    entries = document.get("docks") if isinstance(document, dict) else None
    if isinstance(server.get("docks"), list):
        entries = {name: server.get(name) for name in map(str, server["docks"])}
    elif server:
        raise InputError(
            f"{source} keeps its docks in {server['dock_database']}. Give that file as docks.file, "
            "and set docks.backwards if robots back onto them."
        )
    if not (entries and isinstance(entries, dict)):
        raise InputError(
            f"{source} lists no docks. Write it as Nav2 does: "
            "docks: {dock1: {type: charger, frame: map, pose: [x, y, yaw]}}"
        )
    docks = []
    for name, entry in entries.items():
        fields = entry if isinstance(entry, dict) else {}
        key = f"In {source}, the pose of {name}"
        pose = _POSE.check(key, fields.get("pose"))
        check_length(key, pose, 3, "x, y and yaw")
        kind, frame = fields.get("type") or "", fields.get("frame") or "map"
        docks.append(Dock(str(name), pose, str(kind), str(frame), *_direction(server, str(kind))))
    return tuple(docks)


def _docking_servers(tree: Any, depth: int = 0) -> Iterator[dict[str, Any]]:
    """The parameters of each node that has docks, in any namespace."""
    if isinstance(tree, dict) and depth < _MAX_DEPTH:
        for name, branch in tree.items():
            if name != "ros__parameters":
                yield from _docking_servers(branch, depth + 1)
            elif isinstance(branch, dict) and (
                isinstance(branch.get("docks"), list) or branch.get("dock_database")
            ):
                yield branch


def _direction(server: dict[str, Any], kind: str) -> tuple[bool, bool]:
    """Up to Jazzy the server has one direction, and later each type of dock has its own."""
    plugins = server.get("dock_plugins")
    # A dock needs no type where there is only one.
    plugin = server.get(kind or (str(plugins[0]) if plugins and isinstance(plugins, list) else ""))
    plugin = plugin if isinstance(plugin, dict) else {}
    is_backwards = server.get("dock_backwards", plugin.get("dock_direction") == "backward")
    return bool(is_backwards), bool(plugin.get("rotate_to_dock"))


def check_docks(scenario: Scenario) -> None:
    settings, battery, docks = scenario.docks, scenario.battery, scenario.docks.listed
    if settings.poses and settings.file:
        raise InputError("docks.poses and docks.file are both set. Keep one of them.")
    if len(settings.poses or ()) % 3:
        raise InputError(
            f"docks.poses has {len(settings.poses or ())} numbers, but it needs 3 for each dock: "
            "x, y and yaw."
        )
    if len(docks) > _MAX_DOCKS:
        raise InputError(f"There are {len(docks):,} docks, and the limit is {_MAX_DOCKS}.")
    if scenario.robots_leave and scenario.dimension != 2:
        raise InputError("Docks and battery.retire need a floor: give arena.size two numbers.")
    floor = max(charge_on_arrival(part.scenario) for part in scenario.parts)
    if scenario.robots_leave and battery.resume - battery.LEAST_SWING < floor - 1e-9:
        raise InputError(
            f"battery.resume is {battery.resume:g}, but robots leave the shape at "
            f"{floor:g}. Keep it {battery.LEAST_SWING:g} above that, or lower battery.reserve."
        )
    has_actions = any(part.scenario.docks.kind != "pad" for part in scenario.parts)
    if docks and has_actions and scenario.topics.layout != "per_robot":
        raise InputError(
            "A robot that docks by its own action must get no commands meanwhile. "
            "Set topics.layout to per_robot, or docks.kind to pad."
        )
    frames = sorted({scenario.topics.frame, *(dock.frame for dock in docks)} - {""})
    if len(frames) > 1:
        raise InputError(
            f"docks.file and topics.frame name several frames: {listing(frames)}. "
            "Give every dock's pose in the arena's frame."
        )
    names = [dock.name for dock in docks]
    named = {part.key("docks.use"): part.scenario.docks.use for part in scenario.parts}
    for key, given in (named | {"simulator.broken_docks": scenario.simulator.broken_docks}).items():
        for name in sorted(set(given or ()) - set(names)):
            raise InputError(
                f"{key} names {name!r}, which is not a dock. "
                f"The docks are: {listing(names) or 'none'}."
            )
