"""The files in a results folder."""

import json
from pathlib import Path

import numpy as np

from swarm_density_control.analysis.history import Result
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.tables import write_csv

FORMAT_VERSION = 1


def write_result(result: Result, folder: Path) -> None:
    """Write the summary, metrics, trajectory and scenario of a run."""
    folder.mkdir(parents=True, exist_ok=True)
    summary = {"format_version": FORMAT_VERSION, **result.summary}
    (folder / "summary.json").write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n")
    rows = zip(*result.metrics.values(), strict=True)
    write_csv(folder / "metrics.csv", list(result.metrics), rows)
    np.savez(
        folder / "trajectory.npz", time=result.time, position=result.position, role=result.role
    )
    save_scenario(result.scenario, folder / "scenario.yaml")
