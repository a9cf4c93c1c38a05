"""Prints the end of docs/parameters.md from the schema."""

import itertools
import json
import math

from swarm_density_control.scenario.keys import KIND_SETTINGS, SETTINGS, TEAM_SETTINGS
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.kinds import KindSettings
from swarm_density_control.scenario.sections.options import OPTION, PREFIX
from swarm_density_control.scenario.sections.teams import TeamSettings
from swarm_density_control.scenario.setting import Setting


def reference_tables() -> str:
    lines = []
    settings = {**SETTINGS, **{f"kinds.NAME.{k}": KIND_SETTINGS[k] for k in ("names", "preset")}}
    settings |= {f"teams.NAME.{key}": TEAM_SETTINGS[key] for key in ("names", "count")}
    named = {"kinds.NAME": KindSettings, "teams.NAME": TeamSettings}
    for section, keys in itertools.groupby(settings, lambda key: key.rpartition(".")[0]):
        if section:
            described = (named.get(section) or getattr(Scenario(), section)).__doc__
            lines += [f"### `{section}`", "", f"{described}", ""]
        lines += [_entry(key, settings[key]) for key in keys]
        lines += [_entry(f"{PREFIX}NAME", OPTION), ""] if section == "control" else [""]
    return "\n".join(lines)


def _entry(key: str, setting: Setting) -> str:
    default = ".inf" if setting.default == math.inf else json.dumps(setting.default)
    name = key if setting.default in (None, "") else f"{key}: {default}"
    facts = "; ".join(filter(None, ["list" * setting.is_list, setting.unit, _values(setting)]))
    marks = " **Live.**" * setting.live + " **Per kind.**" * setting.of_kind
    return f"- **`{name}`**{f' ({facts})' * bool(facts)}. {setting.description}{marks}"


def _values(setting: Setting) -> str:
    limits = ((">", setting.above), ("≥", setting.minimum), ("≤", setting.maximum))
    bounds = [f"{sign}{limit:,}" for sign, limit in limits if limit is not None]
    may_be_infinite = setting.may_be_infinite and setting.default != math.inf
    return ", ".join([*setting.choices, *bounds, *["or `.inf`"] * may_be_infinite])


if __name__ == "__main__":
    print(reference_tables(), end="")
