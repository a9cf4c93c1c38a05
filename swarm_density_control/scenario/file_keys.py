"""The keys that name a file."""

from pathlib import Path

from swarm_density_control.scenario.linked_files import KINDS_WITH_FILES
from swarm_density_control.scenario.schema import Scenario

_COPY_STEMS = {
    "target.file": "target", "arena.map": "map", "docks.file": "docks", "simulator.field": "field",
}  # fmt: skip


def is_target_file_key(key: str) -> bool:
    """Whether it is `target.file`, at the top level or in a team."""
    return key == "target.file" or (key.startswith("teams.") and key.endswith(".target.file"))


def is_file_key(key: str) -> bool:
    return key in _COPY_STEMS or is_target_file_key(key)


def copy_stem(key: str) -> str:
    """What the copy of a key's file is called. A team's is such as `ring.target`."""
    return _COPY_STEMS.get(key) or key.removeprefix("teams.").removesuffix(".file")


def target_files(scenario: Scenario, only_used: bool = False) -> dict[str, str]:
    """By key. A team that names no file has the top level's."""
    keys = ["target.file"] + [
        f"teams.{team.name}.target.file" if "file" in team.own("target") else "target.file"
        for team in scenario.teams
    ]
    return {
        key: target.file
        for key, target in zip(keys, scenario.targets, strict=True)
        if target.kind in KINDS_WITH_FILES or not only_used
    }


def needed_files(scenario: Scenario) -> dict[str, Path]:
    """The files that a scenario uses, by key."""
    files = target_files(scenario, only_used=True)
    files |= {"arena.map": scenario.arena.map, "docks.file": scenario.docks.file}
    files["simulator.field"] = scenario.simulator.field
    return {key: Path(file) for key, file in files.items() if file}
