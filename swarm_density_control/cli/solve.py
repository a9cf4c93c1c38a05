"""`swarm-density solve`."""

import argparse

from swarm_density_control.cli import common
from swarm_density_control.results.folder import SOLUTION_FILES, writing

HELP = "Integrate the continuum model: the swarm as three densities. Needs no ROS."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    common.add_out_argument(parser)


def run(args: argparse.Namespace) -> int:
    from swarm_density_control.simulation.continuum import check_solvable, solve
    from swarm_density_control.studies.solution_report import write_solution

    scenario = common.scenario_in(args)
    check_solvable(scenario)
    folder = common.output_folder(args.out, args.scenario, SOLUTION_FILES, scenario)
    with common.progress("Solving", scenario.duration) as update:
        solution = solve(scenario, update)
    with writing(folder, solution.scenario) as stage:
        report = folder / write_solution(solution, stage).name
    for note in solution.notes:
        common.warn(note)
    for key in ("shape_error", "kl", "leader_ratio", "steady_state_error", "mass_error"):
        if solution.summary[key] is not None:
            print(f"{key:<27}{solution.summary[key]:.3g}")
    print(f"Report: {report.resolve()}")
    return 0
