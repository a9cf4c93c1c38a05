"""Scenarios as flat mappings of dotted keys, the form that files, ROS and `--set` use."""

import dataclasses
import re
from collections.abc import Collection, Iterator, Mapping
from functools import reduce
from pathlib import Path
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.platforms.table import PLATFORMS
from swarm_density_control.scenario.dock_rules import read_docks
from swarm_density_control.scenario.levels import with_a_team_for_each_level
from swarm_density_control.scenario.maps import read_map
from swarm_density_control.scenario.names import best_match
from swarm_density_control.scenario.presets import preset_values
from swarm_density_control.scenario.rules import check_consistency
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.control import ControlSettings
from swarm_density_control.scenario.sections.kinds import PER_ROBOT_KEYS, KindSettings
from swarm_density_control.scenario.sections.options import OPTION, PREFIX
from swarm_density_control.scenario.sections.space import TargetSettings
from swarm_density_control.scenario.sections.teams import TeamSettings
from swarm_density_control.scenario.setting import Setting, suggestion
from swarm_density_control.scenario.topic_rules import TOKEN
from swarm_density_control.scenario.virtual import with_commanded_motion


def _walk(section: Any, prefix: str = "") -> Iterator[tuple[str, Setting]]:
    for field in dataclasses.fields(section):
        if "setting" in field.metadata:
            yield prefix + field.name, field.metadata["setting"]
        elif dataclasses.is_dataclass(field.default):
            yield from _walk(field.default, f"{field.name}.")


_SCHEMA = dict(_walk(Scenario))
SETTINGS: Mapping[str, Setting] = _SCHEMA | {
    "robot.model": dataclasses.replace(_SCHEMA["robot.model"], choices=tuple(PLATFORMS))
}
# What may follow `kinds.NAME.`: the kind's own keys, and those that describe one robot.
KIND_SETTINGS: Mapping[str, Setting] = dict(_walk(KindSettings)) | {
    key: setting
    for key, setting in SETTINGS.items()
    if setting.of_kind or key.startswith(("robot.", "tracker."))
}
_KIND_KEY = re.compile(rf"kinds\.({TOKEN})\.(.+)")
# What may follow `teams.NAME.`. Each may be unset, and then comes from the top level.
TEAM_SETTINGS: Mapping[str, Setting] = dict(_walk(TeamSettings)) | {
    key: dataclasses.replace(setting, default=None)
    for key, setting in SETTINGS.items()
    if key.startswith(("target.", "control.")) and key != "control.rate"
}
_TEAM_KEY = re.compile(rf"teams\.({TOKEN})\.(.+)")
_OPTION_KEY = re.compile(re.escape(PREFIX) + TOKEN)
_ALL_LEAD = 1000.0
TEXT_KEYS = [
    key
    for key, setting in {**SETTINGS, **KIND_SETTINGS}.items()
    if setting.kind is str and not setting.choices
]


def setting_for(key: str) -> Setting | None:
    """What is known about a key, which may be a kind's or a team's. None if it is no key."""
    if _OPTION_KEY.fullmatch(without_team(key)):
        return OPTION
    if of_team := _TEAM_KEY.fullmatch(key):
        return TEAM_SETTINGS.get(of_team[2])
    of_kind = _KIND_KEY.fullmatch(key)
    return KIND_SETTINGS.get(of_kind[2]) if of_kind else SETTINGS.get(key)


def is_live(key: str) -> bool:
    setting = setting_for(key)
    return setting is not None and setting.live


def without_team(key: str) -> str:
    """`target.file` for `teams.ring.target.file`. Any other key is returned as it is."""
    of_team = _TEAM_KEY.fullmatch(key)
    return of_team[2] if of_team else key


def check_value(key: str, value: Any) -> Any:
    """One value in its proper type, or a message naming the key."""
    if without_team(key) == "target.text" and type(value) is int:
        return str(value)
    if without_team(key) != key and isinstance(value, list) and not value:
        return None  # A ROS parameter cannot be null, so [] unsets any key of a team.
    if key == "robot.radius" and value is None:
        return Scenario.robot.radius
    if setting := setting_for(key):
        return setting.check(key, value)
    if f"{without_team(key)}.".startswith(PREFIX):
        raise InputError(
            f"{key} is not a scenario key. Write {PREFIX}NAME, as in {PREFIX}speed. "
            "A NAME holds only letters, digits and underscores, and does not start with a digit."
        )
    if key.partition(".")[0] == "kinds":
        raise InputError(_why_not_of("kind", "burger", key, _KIND_KEY, KIND_SETTINGS))
    if key.partition(".")[0] == "teams":
        raise InputError(_why_not_of("team", "ring", key, _TEAM_KEY, TEAM_SETTINGS))
    members = [known for known in SETTINGS if known.startswith(f"{key}.")]
    if members:
        raise InputError(f"{key} is a section, not a value. Set one of: {', '.join(members)}.")
    hint = suggestion(key, SETTINGS) or " docs/parameters.md lists the keys."
    raise InputError(f"{key} is not a scenario key.{hint}")


def values_of(scenario: Scenario) -> dict[str, Any]:
    """Every key's value. Unset keys give None, or in a kind are left out."""
    values: dict[str, Any] = {key: reduce(getattr, key.split("."), scenario) for key in SETTINGS}
    values |= {PREFIX + name: value for name, value in scenario.control.options.items()}
    if not scenario.has_radius:
        values["robot.radius"] = None
    for kind in scenario.kinds:
        # A preset's values are spelled out, so that a later release's preset changes no stored run.
        own = {"names": kind.names, "preset": kind.preset, **dict(kind.values)}
        own |= {key: getattr(kind, key) for key in ("count", "virtual") if getattr(kind, key)}
        values |= {f"kinds.{kind.name}.{key}": value for key, value in own.items()}
    for team in scenario.teams:
        own = dict.fromkeys(TEAM_SETTINGS) | {"names": team.names, "count": team.count}
        values |= {f"teams.{team.name}.{k}": v for k, v in (own | dict(team.values)).items()}
    return values


def with_values(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """A checked copy with some keys changed."""
    changes = {**changes, **_leaders_for_laws(scenario, changes)}
    fields: dict[str, Any] = {}
    kinds = {kind.name: kind for kind in scenario.kinds}
    unset = {key for key, value in changes.items() if value is None}
    written = scenario.written.union(changes) - unset
    teams = {team.name: team for team in scenario.teams}
    for key, value in changes.items():
        checked = check_value(key, value)
        if of_team := _TEAM_KEY.fullmatch(key):
            team = teams.get(of_team[1], TeamSettings(name=of_team[1]))
            teams[team.name] = _changed_team(team, of_team[2], checked)
            continue
        if of_kind := _KIND_KEY.fullmatch(key):
            kind = kinds.get(of_kind[1], KindSettings(name=of_kind[1]))
            kinds[kind.name] = _changed_kind(kind, of_kind[2], checked)
            continue
        section, _, name = key.partition(".")
        if name:
            checked = _changed_section(
                fields.get(section, getattr(scenario, section)), key, checked
            )
        fields[section] = checked
    if any(key in KIND_SETTINGS or key.startswith("kinds.") for key in changes):
        kinds = {name: _filled_from_preset(kind, written) for name, kind in kinds.items()}
    real_first = sorted(_in_order(kinds), key=lambda kind: kind.virtual)
    fields |= {"kinds": tuple(real_first), "teams": _in_order(teams)}
    assumed = tuple((key, given) for key, given in scenario.assumed if key not in changes)
    changed = dataclasses.replace(scenario, **fields, written=written, assumed=assumed)
    changed = with_commanded_motion(with_a_team_for_each_level(changed))
    check_consistency(changed)
    return changed


def assuming(scenario: Scenario, given: Mapping[str, Any]) -> Scenario:
    """A copy in which these keys count as made up, so that a file saves the `given` values."""
    return dataclasses.replace(scenario, assumed=tuple({**dict(scenario.assumed), **given}.items()))


def with_values_for_all(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """`with_values`, where the changes also overrule what each kind has of its own."""
    own = {
        f"kinds.{kind.name}.{key}": changes[key]
        for kind in scenario.kinds
        for key, _ in kind.values
        if key in changes
    }
    return with_values(scenario, {**changes, **own})


def kind_value(values: Mapping[str, Any], robot: str, key: str) -> Any:
    """What this robot's kind has of its own for a key, among a node's unchecked parameters."""
    kinds: dict[str, KindSettings] = {}
    for match in filter(None, map(_KIND_KEY.fullmatch, values)):
        kind = kinds.get(match[1], KindSettings(name=match[1]))
        kinds[kind.name] = _changed_kind(kind, match[2], check_value(match[0], values[match[0]]))
    owners = {name: kind for kind in kinds.values() for name in kind.given_names}
    own = owners.get(robot) or owners.get(best_match(robot, owners) or "")
    return dict(_filled_from_preset(own, values).values).get(key) if own else None


def _leaders_for_laws(scenario: Scenario, changes: Mapping[str, Any]) -> dict[str, float]:
    """A robot that stands neither patrols nor herds, so all lead unless a budget is given."""
    given = scenario.written.union(key for key, value in changes.items() if value is not None)
    budgets = [
        key.replace("control.law", "control.leader_ratio")
        for key, value in changes.items()
        if without_team(key) == "control.law" and value in ("patrol", "herd")
    ]
    return {key: _ALL_LEAD for key in budgets if not given & {key, "control.leader_ratio"}}


def _changed_kind(kind: KindSettings, key: str, value: Any) -> KindSettings:
    if key in ("names", "count", "virtual"):
        return dataclasses.replace(kind, **{key: value})
    own = {name: value for name, value in kind.values if name not in kind.from_preset | {key}}
    preset = value if key == "preset" else kind.preset
    if key != "preset" and value is not None:
        own[key] = value
    values = tuple(sorted(own.items()))
    return dataclasses.replace(kind, preset=preset, values=values, from_preset=frozenset())


def _filled_from_preset(kind: KindSettings, written: Collection[str]) -> KindSettings:
    """The preset gives what is `written` neither at the top level nor for the kind."""
    own = {name: value for name, value in kind.values if name not in kind.from_preset}
    offered = preset_values(f"kinds.{kind.name}.preset", kind.preset) if kind.preset else {}
    taken = frozenset(offered.keys() & KIND_SETTINGS.keys()) - {*own, *written, *PER_ROBOT_KEYS}
    values = own | {name: check_value(name, offered[name]) for name in taken}
    return dataclasses.replace(kind, values=tuple(sorted(values.items())), from_preset=taken)


def _changed_team(team: TeamSettings, key: str, value: Any) -> TeamSettings:
    if key in ("names", "count"):
        return dataclasses.replace(team, **{key: value})
    values = dict(team.values) | {key: value}
    own = sorted((key, value) for key, value in values.items() if value is not None)
    return dataclasses.replace(team, values=tuple(own))


def _changed_section(section: Any, key: str, value: Any) -> Any:
    name = key.partition(".")[2]
    if isinstance(section, ControlSettings):
        return section.changed({name: value})
    if value == getattr(section, name):
        return section
    if isinstance(section, TargetSettings):
        return section.changed({name: value})
    return dataclasses.replace(section, **{name: value}, **_implied_by(key, value))


def _in_order(named: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(named[name] for name in sorted(named, key=lambda name: (name.lower(), name)))


def _why_not_of(
    group: str, example: str, key: str, pattern: re.Pattern[str], known: Mapping[str, Any]
) -> str:
    """Why a key is none of a kind's or a team's. `example` is a name for one."""
    if not (parts := pattern.fullmatch(key)):
        return (
            f"{key} is not a scenario key. Write {group}s.NAME.KEY, as in "
            f"{group}s.{example}.names. "
            "A NAME holds only letters, digits and underscores, and does not start with a digit."
        )
    if parts[2] in SETTINGS:
        return f"{key} cannot differ between {group}s. Set {parts[2]} at the top level."
    hint = suggestion(parts[2], known) or " docs/parameters.md lists the keys."
    return f"{key} is not a key of a {group}.{hint}"


def _implied_by(key: str, value: Any) -> dict[str, Any]:
    """The fields that are not keys, and change when this key does."""
    if key == "arena.map":
        return {"loaded": read_map(Path(value)) if value else None}
    if key == "docks.file":
        return {"loaded": read_docks(Path(value)) if value else ()}
    return {}
