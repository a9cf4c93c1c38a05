"""The files in a results folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from swarm_density_control.results.flights import flight_columns
from swarm_density_control.results.history import Result
from swarm_density_control.scenario.team_labels import team_labels
from swarm_density_control.tables import write_csv

FORMAT_VERSION = 1
TABLES = ("metrics.csv", "robots.csv")


def write_result(result: Result, folder: Path) -> None:
    """Write the summary, metrics, robots and trajectory of a run."""
    write_summary({**result.summary, "notes": result.notes}, folder)
    for name, columns in zip(TABLES, (result.metrics, robot_columns(result)), strict=True):
        write_csv(folder / name, list(columns), zip(*columns.values(), strict=True))
    trajectory: dict[str, Any] = {"time": result.time, "position": result.position}
    if result.has_roles:
        trajectory["role"] = result.role
    if result.team is not None:
        trajectory |= {"team": result.team, "team_names": team_labels(result.scenario)}
    if result.scenario.virtual_count:
        trajectory["virtual"] = np.arange(len(result.names)) >= result.scenario.real_count
    if result.people is not None:
        trajectory["people"] = result.people
    np.savez(folder / "trajectory.npz", **trajectory)
    if result.field:
        result.field.save(folder / "field.npz")


def write_summary(summary: Mapping[str, Any], folder: Path) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **summary}, indent=2, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n")


def robot_columns(result: Result) -> dict[str, Any]:
    """The columns of robots.csv."""
    parts = result.scenario.parts if result.scenario.kinds else ()
    kinds = [part.name for part in parts for _ in range(part.scenario.robot_count)]
    labels = team_labels(result.scenario)
    teams = [] if result.team is None else [labels[number] for number in result.team[-1]]
    is_virtual = np.arange(len(result.names)) >= result.scenario.real_count
    drones = result.summary.get("drones")
    return {
        "robot": result.names,
        **({"kind": kinds} if kinds else {}),
        **({"virtual": is_virtual.astype(int)} if is_virtual.any() else {}),
        **({"team": teams} if teams else {}),
        "distance": result.distance,
        "leading_time": result.leading_time,
        **result.tracking,
        **result.batteries,
        **(flight_columns(drones, result.names) if drones else {}),
    }
