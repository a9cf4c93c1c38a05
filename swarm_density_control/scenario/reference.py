"""Prints the tables of docs/parameters.md from the schema."""

import itertools
import json
import math
from typing import Any

from swarm_density_control.scenario.keys import SETTINGS
from swarm_density_control.scenario.schema import Scenario


def reference_tables() -> str:
    lines = []
    for section, keys in itertools.groupby(SETTINGS, lambda key: key.rpartition(".")[0]):
        if section:
            lines += [f"### `{section}`", "", getattr(Scenario(), section).__doc__, ""]
        lines += ["| Key | Default | Unit | Meaning | Values |", "|---|---|---|---|---|"]
        for key in keys:
            setting = SETTINGS[key]
            meaning = setting.description + (" **Live.**" if setting.live else "")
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
