"""`swarm-density analyze`."""

import argparse
from pathlib import Path
from typing import Any

from swarm_density_control.cli import animations, common
from swarm_density_control.errors import InputError
from swarm_density_control.results.folder import RUN_FILES
from swarm_density_control.scenario.files import load_scenario

HELP = "Turn bags or tables of poses into scores and a report. Needs no ROS."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument(
        "--scenario", metavar="SCENARIO", help="what to score against (default: the recording's)"
    )
    common.add_set_argument(parser)
    common.add_out_argument(parser)
    animations.add_video_argument(parser)
    parser.epilog = (
        "With --set, other than of metrics.* and tracker.*, the controller is also run over the "
        "recorded poses, and its commands are compared with the recorded ones."
    )


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", type=Path, nargs="+", metavar="RECORDING",
        help="a bag, a tracker's export or another table; or several, or a folder of them",
    )  # fmt: skip
    parser.add_argument(
        "--columns", action="append", default=[], metavar="NAME=HEADING:UNIT,...",
        help="which column of a table is which, as in time=1:us,robot=agent,x:mm",
    )  # fmt: skip


def run(args: argparse.Namespace) -> int:
    from swarm_density_control.analysis.recorded_run import analyze
    from swarm_density_control.recording.source import open_recording

    names = [*RUN_FILES, *animations.video_files(args)]
    settings = common.changes_in(args)
    scenario = load_scenario(args.scenario) if args.scenario else None
    # Settings such as the robots' names and topics decide how the recording is read.
    reading = load_scenario(args.scenario, settings) if args.scenario else None
    for path in args.recording:
        _check_leaves_input_alone(path, args.out)
    with common.progress("Reading", 0):
        recording = open_recording(args.recording, reading, settings, args.columns)
    with recording:
        folder = common.output_folder(
            args.out, recording.path, names, reading or recording.scenario
        )
        with common.progress("Analysing", 1) as update:
            result = analyze(recording, scenario, settings, update)
        for note in result.notes:
            common.warn(note)
        _print_findings(result.summary)
        common.save_and_summarise(result, folder)
    if args.video:
        animations.add_video(result, folder)
    return 0


def _check_leaves_input_alone(recording: Path, folder: Path | None) -> None:
    from swarm_density_control.results.files import TABLES

    written = [folder, *(folder / name for name in TABLES)] if folder else []
    if recording.resolve() in map(Path.resolve, written):
        raise InputError(f"The results would be written into {recording}. Choose another --out.")


def _print_findings(summary: dict[str, Any]) -> None:
    findings = {"robots": summary["robots"], "duration": summary["duration"]}
    findings |= {key: len(summary[key]) for key in ("dropouts", "late_starts", "early_ends")}
    for key, value in findings.items():
        print(f"{key:<27}{value:.7g}{' (in doubt)' * (key in summary['in_doubt'])}")
    if estimates := summary["estimates"]:
        print("Estimated from the motion, as keys for a scenario:")
        for key, value in estimates.items():
            print(f"  {key}: {list(value) if isinstance(value, tuple) else value}")
    if what_if := summary["what_if"]:
        print("What-if, open loop:")
        for key in ("velocity_rms_difference", "role_agreement"):
            print(f"  {key:<25}{'unknown' if what_if[key] is None else f'{what_if[key]:.3g}'}")
