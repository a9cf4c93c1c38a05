"""`swarm-density robotarium`."""

import argparse
import math

from swarm_density_control.cli import common
from swarm_density_control.design.findings import findings_of
from swarm_density_control.laws.table import check_laws
from swarm_density_control.results.folder import writing
from swarm_density_control.scenario.closing import expected
from swarm_density_control.scenario.files import load_scenario

HELP = "Write the files that run a scenario on the Robotarium's real robots."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    common.add_out_argument(parser)
    parser.add_argument(
        "--law", metavar="FILE:NAME", help="a law of your own, as in my_law.py:gather"
    )


def run(args: argparse.Namespace) -> int:
    from swarm_density_control.robotarium import testbed
    from swarm_density_control.robotarium.export import FILES, MAIN, upload_for
    from swarm_density_control.robotarium.fit import fitted
    from swarm_density_control.robotarium.own_laws import law_in_file
    from swarm_density_control.robotarium.rehearsal import checked_step_time

    given = expected(load_scenario(args.scenario, common.changes_in(args)))
    scenario = fitted(given)
    check_laws(scenario)
    law, law_name = law_in_file(args.law) if args.law else (None, "")
    step_time = checked_step_time(scenario, law)
    files = upload_for(scenario, law_name)
    for warning in findings_of(scenario).warnings:
        common.warn(warning)
    if not math.isclose(scenario.control.rate, given.control.rate, rel_tol=0.02):
        common.warn(
            f"control.rate is {scenario.control.rate:.3g} Hz there, not {given.control.rate:g}, "
            f"because a period must be a whole number of its ticks of {testbed.TICK} s."
        )
    folder = common.output_folder(args.out, args.scenario, tuple(files))
    with writing(folder) as stage:
        for name, text in files.items():
            (stage / name).write_text(text, encoding="utf-8")
    seconds = math.ceil(scenario.duration + testbed.LONGEST_START)
    print(f"Wrote {MAIN} and {FILES} in {folder}. A step takes {1e3 * step_time:.1f} ms here.")
    print(f"Upload both, and mark {MAIN} as the main file.")
    print(f"Number of robots: {scenario.robot_count}. Estimated duration: {seconds} s.")
    return 0
