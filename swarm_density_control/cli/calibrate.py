"""`swarm-density calibrate`."""

import argparse
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swarm_density_control.calibration.corrections import corrections
from swarm_density_control.calibration.driver import speed_limits
from swarm_density_control.calibration.routine import (
    REACH,
    Measurements,
    check_calibratable,
)
from swarm_density_control.cli import common
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.roster import UNPLACED
from swarm_density_control.links.realms import REAL
from swarm_density_control.phrases import listing
from swarm_density_control.results.folder import replace_file
from swarm_density_control.ros.tools.processes import require_ros
from swarm_density_control.scenario.closing import closed, only, rows_in
from swarm_density_control.scenario.file_keys import is_file_key
from swarm_density_control.scenario.files import (
    dump_sections,
    find_scenario,
    is_as_dumped,
    read_sections,
)
from swarm_density_control.scenario.keys import values_of
from swarm_density_control.scenario.names import patterns
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.kinds import PER_ROBOT_KEYS
from swarm_density_control.scenario.virtual import real_part

HELP = "Drive each robot a little, measure it, and write a corrected scenario."
_SECONDS_PER_ROBOT = 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    common.add_namespace_argument(parser)
    parser.add_argument(
        "--out", type=Path, metavar="FILE", required=True, help="the scenario to write"
    )
    parser.add_argument("-y", "--yes", action="store_true", help="move the robots without asking")


def run(args: argparse.Namespace) -> int:
    whole, source = common.scenario_in(args), find_scenario(args.scenario)
    scenario, sections = real_part(whole), read_sections(source)
    before = values_of(whole)
    given = _as_saved(common.changes_in(args), before)
    check_calibratable(scenario)
    _check_out(args.out, source)
    require_ros()
    from swarm_density_control.ros.nodes.runtime import ros_session
    from swarm_density_control.ros.tools.calibrate import calibrate
    from swarm_density_control.ros.tools.roll_call import realms_present, roll_call

    with ros_session() as session:
        realm, *others = realms_present(session, scenario, args.namespace)
        if others:
            raise InputError(
                "Both real and simulated robots have these names, so nothing was moved. End the "
                "simulator, or give it its own ROS_DOMAIN_ID."
            )
        if realm != REAL:
            print(f"No real robot was found. This calibrates the {realm.kind} ones.")
        names, unplaced = roll_call(session, scenario, args.namespace, realm)
    if unplaced:
        raise InputError(f"{listing(unplaced)}: {UNPLACED} Nothing was moved.")
    asked, scenario = scenario, only(scenario, names)
    if not _is_allowed(scenario, args.yes):
        print("Nothing was moved. Answer y, or pass --yes, to calibrate.")
        return 1
    with common.progress("Calibrating", 1) as update:
        findings = calibrate(scenario, args.namespace, realm, update)
    _print_findings(scenario, findings)
    if not findings.measured:
        print("No robot was measured, so nothing was written.")
        return 1

    rows = rows_in(closed(asked, names), scenario.robot_names)
    measured = {rows[robot]: each for robot, each in findings.measured.items()}
    found = _names_and_starts(asked, names) | corrections(closed(asked, names), measured)
    replace_file(args.out, _scenario_text(sections, given | found))
    print(f"Wrote {args.out.resolve()}")
    print(f"  tracker.offsets: set for {len(findings.measured)} of {scenario.robot_count} robots")
    for key, value in found.items():
        if isinstance(value, float):
            change = "unchanged" if value == before[key] else f"was {before[key]:g}"
            print(f"  {key}: {value:g} ({change})")
    return 1 if findings.problems else 0


def _as_saved(changes: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The `--set` keys with their checked `values`, and with paths that hold from any folder."""
    given: dict[str, Any] = {key: values.get(key) for key in changes}
    files = [key for key in filter(is_file_key, given) if given[key]]
    return given | {key: Path(given[key]).absolute().as_posix() for key in files}


def _names_and_starts(scenario: Scenario, found: list[str]) -> dict[str, Any]:
    """A robot needs a place in the names to have offsets. The patterns stay, for others."""
    if not scenario.is_open:
        return {}
    own = {part.name: part.scenario.given_names for part in scenario.parts}
    changes: dict[str, Any] = dict.fromkeys(("swarm.count", "swarm.joined", *PER_ROBOT_KEYS))
    for part in closed(scenario, found).parts:
        key = part.key("names") if part.name else "swarm.names"
        changes[key] = (*part.scenario.robot_names, *patterns(own[part.name]))
        changes[part.key("topics.start_poses")] = part.scenario.topics.start_poses
    return changes


def _check_out(out: Path, source: Path) -> None:
    """Before the robots move, so that a bad path wastes nothing."""
    is_file_name = out.parent.is_dir() and not out.is_dir()
    if not (is_file_name and os.access(out.parent, os.W_OK)):
        raise InputError(f"--out {out} cannot be written. Name a file in a folder that exists.")
    if out.exists() and out.samefile(source):
        raise InputError(f"--out {out} is the scenario itself. Name a new file.")
    is_taken = os.path.lexists(out) and not (out.is_file() and not out.stat().st_size)
    if is_taken and not is_as_dumped(out, "tracker.offsets"):
        raise InputError(f"--out {out} exists, and is not as calibrate wrote it. Name a new file.")


def _is_allowed(scenario: Scenario, is_agreed: bool) -> bool:
    limits = [speed_limits(part.scenario.robot) for part in scenario.parts]
    speed, turn_rate = map(max, zip(*limits, strict=True))
    print(
        f"The robots will move, one at a time, for about "
        f"{_SECONDS_PER_ROBOT * scenario.robot_count} s in all. Each turns on the spot at "
        f"{turn_rate:.2g} rad/s,\nand drives up to {REACH:.2g} m and back at {speed:.2g} m/s. "
        "Clear the floor. Ctrl-C stops them.",
        flush=True,
    )
    try:
        return is_agreed or input("Move the robots? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        return False


def _print_findings(scenario: Scenario, findings: Measurements) -> None:
    header = ["Robot", "Marker x", "y", "yaw", "Latency", "Pose noise", "Speed scale", "Dead band"]
    rows = [
        [
            scenario.robot_name(robot),
            *(f"{1000 * shift:+.0f} mm" for shift in each.offset[:2]),
            f"{math.degrees(each.offset[2]):+.1f}°",
            f"{1000 * each.latency:.0f} ms",
            f"{1000 * each.noise:.1f} mm",
            f"{each.speed_scale:.2f}",
            f"{1000 * each.dead_band:.0f} mm/s",
        ]
        for robot, each in findings.measured.items()
    ]
    if rows:
        common.print_table([header, *rows])
    for robot, problem in sorted(findings.problems.items()):
        print(f"{scenario.robot_name(robot)} was not measured: {problem}")


def _scenario_text(sections: Mapping[str, Mapping[str, Any]], changes: Mapping[str, Any]) -> str:
    """The user's own keys, and the changes for every node."""
    kept = {
        node: {key: value for key, value in values.items() if key not in changes}
        for node, values in sections.items()
    }
    kept["/**"] = {**kept.get("/**", {}), **changes}
    return dump_sections({node: values for node, values in kept.items() if values})
