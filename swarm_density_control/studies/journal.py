"""The record of a sweep's finished runs, from which it resumes."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.results.folder import JOURNAL, replace_file
from swarm_density_control.scenario.keys import values_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.studies.sweep import Run, Scores, Sweep


class Journal:
    """One JSON line that identifies the sweep, then one for each run, on disk as it finishes."""

    def __init__(self, folder: Path, sweep: Sweep) -> None:
        self._path = folder / JOURNAL
        self._identity = sweep.identity()
        self.scores: dict[Run, Scores] = {}
        if self._path.exists():
            self._read()

    def add(self, run: Run, scores: Scores) -> None:
        entry = {"case": run[0], "seed": run[1], "scores": scores}
        if not self.scores:
            replace_file(self._path, json.dumps(self._identity))
        with self._path.open("a", encoding="utf-8") as file:
            # The break comes first, so that a line cut short by a kill spoils no later one.
            file.write(f"\n{json.dumps(entry)}")
            file.flush()
            os.fsync(file.fileno())
        self.scores[run] = scores

    def _read(self) -> None:
        first, *entries = self._path.read_bytes().strip().split(b"\n")
        for line in entries:
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                self.scores[entry["case"], entry["seed"]] = entry["scores"]
        if self.scores:
            self._check_identity(first)

    def _check_identity(self, line: bytes) -> None:
        earlier: dict[str, Any] = {}
        with suppress(ValueError, TypeError):
            earlier = dict(json.loads(line))
        # An earlier release wrote no key that has been added since.
        earlier = json.loads(json.dumps(values_of(Scenario()))) | earlier
        for key, value in self._identity.items():
            if earlier.get(key) != value:
                raise InputError(
                    f"{self._path.parent} holds a different sweep: {key} is not the same. "
                    "Repeat that sweep's command to resume it, or choose another --out."
                )
