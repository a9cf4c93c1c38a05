"""`swarm-density reproduce`."""

import argparse
from contextlib import closing

from swarm_density_control.cli import common
from swarm_density_control.results.folder import PAPER_FILES, writing

HELP = "Run the paper's experiments, draw its figures, and compare the results. Needs no ROS."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--quick", action="store_true", help="coarse and short: tries the command, not the paper"
    )
    common.add_workers_argument(parser)
    common.add_out_argument(parser)


def run(args: argparse.Namespace) -> int:
    from swarm_density_control.studies.paper.reproduction import Reproduction
    from swarm_density_control.studies.workers import run_locally

    folder = common.output_folder(args.out, "paper", PAPER_FILES)
    reproduction = Reproduction(args.quick)
    outcomes = run_locally(reproduction.jobs, args.workers)
    with closing(outcomes), common.progress("Reproducing", len(reproduction.jobs)) as update:
        for done, (index, outcome) in enumerate(outcomes, 1):
            update(done, reproduction.add(index, outcome))
    with writing(folder) as stage:
        table, report = reproduction.write(stage)
    common.print_table([[*row[:4], row[-1]] for row in table])
    for concern in reproduction.concerns:
        common.warn(concern)
    print(f"Report: {(folder / report.name).resolve()}")
    return 1 if reproduction.failures else 0
