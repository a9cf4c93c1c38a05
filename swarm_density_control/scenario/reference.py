"""Prints the tables of docs/parameters.md from the schema."""

import itertools
import json
import math
from typing import Any

from swarm_density_control.scenario.keys import KIND_SETTINGS, SETTINGS
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.kinds import KindSettings


def reference_tables() -> str:
    lines = []
    settings = {**SETTINGS, **{f"kinds.NAME.{k}": KIND_SETTINGS[k] for k in ("names", "preset")}}
    for section, keys in itertools.groupby(settings, lambda key: key.rpartition(".")[0]):
        if section:
            described: Any = getattr(Scenario(), section, KindSettings)
            lines += [f"### `{section}`", "", described.__doc__, ""]
        lines += ["| Key | Default | Unit | Meaning | Values |", "|---|---|---|---|---|"]
        for key in keys:
            setting = settings[key]
            marks = " **Live.**" * setting.live + " **Per kind.**" * setting.of_kind
            meaning = setting.description + marks
            cells = (f"`{key}`", _shown(setting.default), setting.unit, meaning, setting.allowed)
            lines.append(f"| {' | '.join(cells)} |")
        lines.append("")
    return "\n".join(lines)


def _shown(value: Any) -> str:
    if value is None:
        return "unset"
    return "`.inf`" if value == math.inf else f"`{json.dumps(value)}`"


if __name__ == "__main__":
    print(reference_tables(), end="")
