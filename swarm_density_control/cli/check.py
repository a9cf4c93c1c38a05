"""`swarm-density check`."""

import argparse
import json

from swarm_density_control.cli import common
from swarm_density_control.control.design import check_design, infeasibility_warning
from swarm_density_control.scenario.files import load_scenario

HELP = "Validate a scenario, and say whether the swarm can hold its target."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the checks as JSON")


def run(args: argparse.Namespace) -> int:
    scenario = load_scenario(args.scenario, common.changes_in(args))
    design = check_design(scenario)
    if warning := infeasibility_warning(scenario, design):
        common.warn(warning)
    checks = {
        "plastic_fraction": scenario.swarm.plastic_fraction,
        "min_plastic_fraction": design.min_plastic_fraction,
        "feasible": design.feasible,
        "stability_condition_holds": design.stability_condition_holds,
        "stability_load": design.stability_load,
        "stability_limit": design.stability_limit,
    }
    if args.json:
        print(json.dumps(checks, indent=2))
        return 0
    print(f"{args.scenario} is valid: {scenario.robot_count:,} robots in {scenario.dimension}D.")
    for key, value in checks.items():
        shown = ("yes" if value else "no") if isinstance(value, bool) else f"{value:.3f}"
        print(f"{key:<27}{shown}")
    if not design.stability_condition_holds:
        print("The stability condition is sufficient, not necessary: try `swarm-density solve`.")
    return 0
