"""`swarm-density sweep`."""

import argparse
from contextlib import closing

from swarm_density_control.cli import common
from swarm_density_control.errors import InputError
from swarm_density_control.results.folder import JOURNAL, SWEEP_FILES, begin, writing

HELP = "Run a scenario over seeds and values of its keys, on all cores. Needs no ROS."
_DEFAULT_SEEDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument(
        "--vary", action="append", default=[], metavar="KEY=V1,V2",
        help="values to try, in YAML; repeat it to try every combination",
    )  # fmt: skip
    model = parser.add_mutually_exclusive_group()
    model.add_argument(
        "--seeds", type=common.count, metavar="N",
        help=f"runs of each combination, from the scenario's seed up (default: {_DEFAULT_SEEDS})",
    )  # fmt: skip
    model.add_argument("--solve", action="store_true", help="use the continuum model, not robots")
    place = parser.add_mutually_exclusive_group()
    common.add_workers_argument(place)
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    common.add_out_argument(parser)


def run(args: argparse.Namespace) -> int:
    from swarm_density_control.scenario.files import load_scenario
    from swarm_density_control.studies.cluster import run_on_cluster
    from swarm_density_control.studies.journal import Journal
    from swarm_density_control.studies.sweep import Sweep, parse_variations
    from swarm_density_control.studies.sweep_report import SweepResults
    from swarm_density_control.studies.workers import Failure, run_locally

    changes, varied = common.changes_in(args), parse_variations(args.vary)
    if both := sorted(changes.keys() & varied.keys()):
        raise InputError(f"{both[0]} is in both --set and --vary. Keep one.")
    # The base is the first combination, as a scenario may be incomplete without a varied key.
    first = {key: values[0] for key, values in varied.items()}
    base = load_scenario(args.scenario, {**changes, **first})
    sweep = Sweep(base, varied, 1 if args.solve else args.seeds or _DEFAULT_SEEDS, args.solve)
    if warning := sweep.infeasibility_warning():
        common.warn(warning)
    folder = common.output_folder(args.out, args.scenario, SWEEP_FILES, base)
    journal = Journal(folder, sweep)
    begin(folder, base, JOURNAL)

    runs = [run for run in sweep.runs if run not in journal.scores]
    kept = len(sweep.runs) - len(runs)
    print(f"{len(runs):,} runs to do, {kept:,} done. If stopped, resume with --out {folder}")
    jobs = [sweep.job(*run) for run in runs]
    if args.scheduler is None:
        outcomes = run_locally(jobs, args.workers)
    else:
        outcomes = run_on_cluster(jobs, args.scheduler, common.warn)
    failures = {}
    with closing(outcomes), common.progress("Sweeping", len(sweep.runs)) as update:
        update(kept)
        for done, (index, outcome) in enumerate(outcomes, kept + 1):
            if isinstance(outcome, Failure):
                failures[runs[index]] = outcome.reason
                common.warn(f"{sweep.name_of(runs[index])} failed: {outcome.reason}")
            else:
                journal.add(runs[index], outcome)
            update(done, f"{done:,} of {len(sweep.runs):,}")

    results = SweepResults(sweep, journal.scores, failures)
    with writing(folder) as stage:
        report = folder / results.write(stage).name
    common.print_table(results.table(is_brief=True))
    print(results.comparison())
    if failures:
        common.warn(f"{len(failures):,} of the runs failed. Repeat with --out {folder} to retry.")
    print(f"Report: {report.resolve()}")
    return 1 if failures else 0
