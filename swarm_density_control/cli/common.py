"""Arguments, messages and progress bars that the commands share."""

import argparse
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.progress import Progress, TextColumn

from swarm_density_control.design.findings import findings_of
from swarm_density_control.design.theory import Design, check_design, infeasibility_warning
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.roster import UNPLACED, unplaced_names
from swarm_density_control.laws.table import check_laws
from swarm_density_control.phrases import listing
from swarm_density_control.results.files import write_result
from swarm_density_control.results.folder import RUN_FILES, check_replaceable, writing
from swarm_density_control.results.history import Result
from swarm_density_control.scenario.closing import expected
from swarm_density_control.scenario.files import load_scenario, parse_assignment
from swarm_density_control.scenario.linked_files import KINDS_WITH_FILES
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.timing import timing_warnings
from swarm_density_control.scenario.topic_rules import TOPIC_NAME

_SECONDS_BETWEEN_LOG_LINES = 10
_SCORES = (
    "placement_error", "time_to_form", "shape_error", "kl", "mean_age", "ideal_age",
    "longest_age", "leader_ratio", "switches_per_robot_second", "contacts",
)  # fmt: skip


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a shipped name or a path")
    add_set_argument(parser)


def add_set_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE",
        help="change a scenario key; repeatable, with the value in YAML",
    )  # fmt: skip


def add_out_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="results folder (default: a new one in results/)"
    )


def add_namespace_argument(parser: argparse.ArgumentParser) -> None:
    def namespace(text: str) -> str:
        if text.strip("/") and not TOPIC_NAME.fullmatch(text):
            raise argparse.ArgumentTypeError("use letters, digits and underscores between slashes")
        return text

    parser.add_argument("--namespace", type=namespace, default="", help="the swarm's namespace")


def add_seconds_argument(parser: argparse.ArgumentParser, default: float) -> None:
    def seconds(text: str) -> float:
        if not 0 < float(text) <= 3600:
            raise argparse.ArgumentTypeError(f"{text} must be above 0 and at most 3600")
        return float(text)

    parser.add_argument(
        "--seconds", type=seconds, default=default,
        help=f"how long to listen after discovery (default: {default})",
    )  # fmt: skip


def add_workers_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--workers", type=count, metavar="N", help="processes to use (default: one for each core)"
    )


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def changes_in(args: argparse.Namespace) -> dict[str, Any]:
    return dict(map(parse_assignment, args.set))


def scenario_in(args: argparse.Namespace) -> Scenario:
    scenario = design_in(args)[0]
    for warning in findings_of(expected(scenario)).warnings:
        warn(warning)
    return scenario


def design_in(args: argparse.Namespace) -> tuple[Scenario, Design]:
    """The checked scenario and its design, after warnings about what is valid but unwise."""
    changes = changes_in(args)
    scenario = load_scenario(args.scenario, changes)
    check_laws(scenario)
    design, target = check_design(expected(scenario)), scenario.target
    if warning := infeasibility_warning(scenario, design):
        warn(warning)
    if unplaced := unplaced_names(scenario):
        warn(f"{listing(unplaced)}: {UNPLACED} Only `simulate` can do without.")
    for warning in timing_warnings(scenario):
        warn(warning)
    # A team may use a key of the top level that the top level's own kind ignores.
    if "target.kind" not in changes and not scenario.teams:
        if target.file and target.kind not in KINDS_WITH_FILES:
            warn(f"target.file is ignored: target.kind is {target.kind}, which reads no file.")
        elif target.text and target.kind != "text":
            warn(f"target.text is ignored: target.kind is {target.kind}, not text.")
        elif target.centers and target.kind == "uniform":
            warn("target.centers is ignored: target.kind is uniform, not gaussian or von_mises.")
    return scenario, design


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def print_table(rows: list[list[str]]) -> None:
    """Widths are as displayed: the hat of p̂ is a character that takes no room."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(set_cell_size, row, widths)).rstrip())


def output_folder(
    chosen: Path | None,
    source: str | Path,
    names: Sequence[str] = RUN_FILES,
    scenario: Scenario | None = None,
) -> Path:
    """Make the folder for these files and a scenario now, so that a bad one wastes no work."""
    folder = chosen or _unused(
        Path("results", f"{Path(source).stem}-{datetime.now():%Y%m%d-%H%M%S}")
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The folder {folder} cannot be made: {error.strerror}. Choose another with --out."
        ) from None
    check_replaceable(folder, names, scenario)
    return folder


@contextmanager
def progress(title: str, total: float) -> Iterator[Callable[..., None]]:
    """Yields `update(done, note="")`: a bar on a terminal, or an occasional line in a log."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), TextColumn("{task.fields[note]}", markup=False))
    logged = time.monotonic()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        is_endless = total == float("inf")
        task = bar.add_task(title, total=None if is_endless else total, note="")

        def update(done: float, note: str = "") -> None:
            nonlocal logged
            note = f"{done:,.0f} s, until Ctrl-C {note}" if is_endless else note
            bar.update(task, completed=done, note=note)
            if bar.disable and time.monotonic() - logged > _SECONDS_BETWEEN_LOG_LINES:
                logged = time.monotonic()
                share = "" if is_endless else f"{done / (total or 1):.0%} "
                print(f"{title} {share}{note}".rstrip(), file=sys.stderr)

        yield update


def save_and_summarise(result: Result, folder: Path) -> None:
    """Write a run's files and report, and print its scores and where they are."""
    from swarm_density_control.report.page import write_report

    with writing(folder, result.scenario if result.has_target else None) as stage:
        write_result(result, stage)
        write_report(result, stage / "report.html")
    _print_shapes(result.summary.get("shapes") or [])
    for key in _SCORES:
        if result.summary.get(key) is not None:
            print(f"{key:<27}{result.summary[key]:.3g}")
    for key, value in (result.summary.get("real") or {}).items():
        if value is not None:
            print(f"{'real.' + key:<27}{value:.3g}")
    for key, value in (result.summary.get("field") or {}).items():
        numbers = value if isinstance(value, list) else [value]
        print(f"{'field.' + key:<27}{', '.join(f'{number:.6g}' for number in numbers)}")
    if people := result.summary.get("people"):
        for key in ("least_clearance", "touches", "touches_while_approaching"):
            print(f"{key:<27}{people[key]:.3g}")
    if holds := result.summary.get("holds"):
        print(f"{'holds':<27}{len(holds)}")
    for key in ("time_at_rest", "mean_charge", "time_to_first_flat", "robots_on_shape"):
        if result.summary.get(key):
            print(f"{key:<27}{result.summary[key]:.4g}")
    radio = {key: result.summary.get(key) for key in ("split_share", "bytes_per_robot_second")}
    for key, value in (radio | result.summary.get("scores", {})).items():
        if value is not None:
            print(f"{key:<26} {value:.4g}")
    for failure in filter(None, map(result.summary.get, ("law_failure", "score_failure"))):
        warn(failure)
    print(f"Report: {(folder / 'report.html').resolve()}")


def _print_shapes(shapes: list[dict[str, Any]]) -> None:
    for number, shape in enumerate(shapes, 1):
        words = [shape["grade"]]
        if shape["time_to_form"] is not None:
            words.append(f"reached after {shape['time_to_form']:.1f} s")
        if shape["held_error"] is not None:
            words.append(f"{shape['judged_by']} {shape['held_error']:.3g} over its hold")
        title = f"shape {number}, {shape['name']}" if len(shapes) > 1 else "shape"
        if "team" in shape:
            title = f"{shape['team']}, {shape['name']}"
        print(f"{' '.join(title.split()):<26} {', '.join(words)}")


def _unused(folder: Path) -> Path:
    candidate, number = folder, 1
    while candidate.exists():
        number += 1
        candidate = folder.with_name(f"{folder.name}-{number}")
    return candidate
