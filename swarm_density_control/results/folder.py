"""Writing into a folder without harm: whole files or none, and never over someone else's.

A hidden ledger holds the checksum of each file that we wrote. Any other file is the user's, and
so is one of ours that has been changed since.
"""

import hashlib
import json
import logging
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from swarm_density_control.errors import InputError
from swarm_density_control.phrases import listing
from swarm_density_control.scenario.files import scenario_files
from swarm_density_control.scenario.linked_files import is_yaml, read_yaml, write_copy
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.yaml_text import parse_yaml

LEDGER = ".written.json"
JOURNAL, LOG = "journal.jsonl", "nodes.log"
RUN_FILES = (
    "summary.json", "report.html", "metrics.csv", "robots.csv", "trajectory.npz", "field.npz",
)  # fmt: skip
SOLUTION_FILES = ("summary.json", "report.html", "metrics.csv", "densities.npz")
SWEEP_FILES = (
    "summary.json", "report.html", "runs.csv", "summary.csv", "sweep.png", "sweep.pdf",
    "scores.png", "scores.pdf", JOURNAL,
)  # fmt: skip
PAPER_FILES = ("summary.json", "report.html", "table.md", "paper_*.png", "paper_*.csv")
CHECK_FILES = ("check.json", "report.html")
_SCENARIO = "scenario.yaml"
_GROWS = "grows"  # In place of a checksum, for a file that is added to while a command runs.


def check_replaceable(folder: Path, names: Iterable[str], scenario: Scenario | None) -> None:
    """Refuse, before any work is done, if these files or the scenario's would replace a user's."""
    files = scenario_files(scenario, folder / _SCENARIO) if scenario else {}
    taken = [path.name for name in names for path in folder.glob(name)]
    taken += [name for name, content in files.items() if not _says(folder / name, content)]
    if foreign := _foreign(folder, taken, _ledger_of(folder)):
        raise InputError(f"{_in_the_way(folder, foreign)} Choose another --out.")


@contextmanager
def writing(folder: Path, scenario: Scenario | None = None) -> Iterator[Path]:
    """Yields a folder to write into. Its files move to `folder` once all of them are whole.

    A `scenario` is saved with them.
    """
    stage = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
    try:
        if scenario:
            write_copy(scenario_files(scenario, folder / _SCENARIO), stage)
        yield stage
    except (OSError, InputError):
        raise
    except BaseException:  # Ctrl-C or a fault in a report must not cost a long run its numbers.
        if any(file.stat().st_size for file in stage.iterdir()):
            logging.getLogger(__name__).warning(f"The unfinished files are in {_set_aside(stage)}.")
        raise
    else:
        _publish(stage, folder)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def begin(folder: Path, scenario: Scenario, log: str) -> None:
    """Save a scenario ahead of the work, and mark as ours a file that will grow meanwhile."""
    with writing(folder, scenario) as stage:
        (stage / LEDGER).write_text(json.dumps({log: _GROWS}))


def replace_file(path: Path, text: str) -> None:
    """If the disk fills up, the path is left as it was."""
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=path.parent) as stage:
        (whole := Path(stage, path.name)).write_text(text, encoding="utf-8")
        whole.replace(path)


def _publish(stage: Path, folder: Path) -> None:
    ledger = _ledger_of(folder) | _json_in(stage / LEDGER)
    names = [file.name for file in stage.iterdir() if file.name != LEDGER]
    theirs = _foreign(folder, names, ledger)
    if foreign := [n for n in theirs if not _says(folder / n, (stage / n).read_bytes())]:
        raise InputError(
            f"{_in_the_way(folder, foreign)} The new files are in {_set_aside(stage)}."
        )
    files = [stage / name for name in names if name not in theirs]
    for file in [file for file in files if (folder / file.name).is_char_device()]:
        (folder / file.name).write_bytes(file.read_bytes())  # As a link to /dev/null asks for.
        files.remove(file)
    ledger |= {file.name: _checksum(file) for file in files}
    (stage / LEDGER).write_text(json.dumps(ledger, indent=2))
    for file in (stage / LEDGER, *files):
        file.replace(folder / file.name)


def _set_aside(stage: Path) -> Path:
    return stage.rename(stage.with_name(stage.name.replace(".unfinished", "results")))


def _foreign(folder: Path, names: Iterable[str], ledger: dict[str, str]) -> list[str]:
    def is_free(path: Path) -> bool:
        if path.is_symlink() or not path.is_file():
            return not os.path.lexists(path) or path.is_char_device()
        return not path.stat().st_size or ledger.get(path.name) == _checksum(path)

    return sorted({name for name in names if not is_free(folder / name)})


def _says(path: Path, content: bytes) -> bool:
    """Whether a file has this content already, in YAML perhaps with comments or in other words."""
    with suppress(OSError, ValueError):
        if is_yaml(path):
            return read_yaml(path, "") == parse_yaml(content.decode(), "")
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _in_the_way(folder: Path, names: list[str]) -> str:
    return (
        f"The results would replace {listing(names)} in {folder}, which swarm-density did not "
        "write, or which changed since."
    )


def _checksum(path: Path) -> str:
    if path.name in (JOURNAL, LOG):
        return _GROWS
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.hexdigest()


def _ledger_of(folder: Path) -> dict[str, str]:
    """A sweep's journal shows by its first line that it is ours, so a copy resumes anywhere."""
    has_journal = "--vary" in _json_in(folder / JOURNAL)
    return _json_in(folder / LEDGER) | ({JOURNAL: _GROWS} if has_journal else {})


def _json_in(path: Path) -> dict[str, Any]:
    """The mapping that a file begins with, if any."""
    with suppress(OSError, ValueError, TypeError, RecursionError):
        if path.is_file():
            return dict(json.JSONDecoder().raw_decode(path.read_text().lstrip())[0])
    return {}
