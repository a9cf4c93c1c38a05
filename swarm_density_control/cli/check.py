"""`swarm-density check`."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from swarm_density_control.cli import common
from swarm_density_control.cli.usage import usage
from swarm_density_control.design.escape import escape_of
from swarm_density_control.design.findings import Findings, findings_of, gaps_of, gaps_sentence
from swarm_density_control.design.law_choice import has_theory, law_advice, suitable_law
from swarm_density_control.design.remedies import remedies
from swarm_density_control.design.theory import Design
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.results.folder import CHECK_FILES, writing
from swarm_density_control.scenario.closing import expected
from swarm_density_control.scenario.real_robots import why_not_real_robots
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import label_of, team_title
from swarm_density_control.scenario.teams import teams_of
from swarm_density_control.scenario.timing import timing_warnings
from swarm_density_control.simulation.placement import start_poses

HELP = "Validate a scenario, and say whether the swarm can hold its target."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the checks as JSON")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="draw the checks in DIR/report.html"
    )


def run(args: argparse.Namespace) -> int:
    scenario, design = common.design_in(args)
    asked, scenario = scenario, expected(scenario)
    findings, gaps = findings_of(scenario), gaps_of(scenario)
    if FloorPlan.of(scenario):
        start_poses(scenario, np.random.default_rng(scenario.seed))
    if reason := why_not_real_robots(scenario):
        findings.warnings.append(reason)
    for warning in findings.warnings:
        common.warn(warning)
    # These were printed while loading, and belong in the files too.
    findings.warnings.extend(timing_warnings(scenario))
    fixes = [] if design.feasible else remedies(scenario, design)
    theory = {
        "plastic_fraction": scenario.swarm.plastic_fraction,
        "min_plastic_fraction": design.min_plastic_fraction,
        "feasible": design.feasible,
        "stability_condition_holds": design.stability_condition_holds,
        "stability_load": design.stability_load,
        "stability_limit": design.stability_limit,
    }
    checks = theory | findings.figures
    if escape := escape_of(scenario):
        checks |= {"time_to_step_aside": escape.time, "max_walking_speed": escape.speed}
    lists = {
        "suitable_law": suitable_law(scenario),
        "remedies": {fix.key: fix.least for fix in fixes},
        "narrow_gaps": [asdict(gap) for gap in gaps],
        "warnings": findings.warnings,
    }
    teams = _checks_of_teams(scenario, design, findings)
    document = json.dumps({**checks, **lists, **({"teams": teams} if teams else {})}, indent=2)
    if args.out:
        from swarm_density_control.report.design_page import write_design_report

        folder = common.output_folder(args.out, args.scenario, CHECK_FILES)
        with writing(folder) as stage:
            write_design_report(scenario, design, fixes, findings, gaps, stage / "report.html")
            (stage / "check.json").write_text(document + "\n")
    if args.json:
        print(document)
        return 0
    print(*usage(asked), sep="\n", end="\n\n")
    print(f"{args.scenario} is valid: {scenario.present_count:,} robots in {scenario.dimension}D.")
    if asked.is_open:
        print("Robots join by a pattern, so that number is assumed. swarm.count changes it.")
    print(law_advice(scenario))
    for key, value in checks.items():
        if key in theory and not has_theory(scenario):
            continue
        shown = f"{value:.{0 if isinstance(value, int) else 3}f}"
        shown = ("yes" if value else "no") if isinstance(value, bool) else shown
        print(f"{key:<27}{shown}")
    for label, own in teams.items():
        if own["law"] == "density":
            print(f"{team_title(label):<26} {'feasible' if own['feasible'] else 'not feasible'}")
    if escape:
        print(escape.sentence())
    if gaps:
        print(gaps_sentence(scenario, gaps))
    if options := [f"  --set {fix.key}={fix.least:g}" for fix in fixes if fix.least is not None]:
        print("The least changes that would each make it feasible:", *options, sep="\n")
    if has_theory(scenario) and not design.stability_condition_holds:
        print("The stability condition is sufficient, not necessary: try `swarm-density solve`.")
    if args.out:
        print(f"Report: {(folder / 'report.html').resolve()}")
    return 0


def _checks_of_teams(
    scenario: Scenario, design: Design, findings: Findings
) -> dict[str, dict[str, Any]]:
    return {
        label_of(team): {
            "robots": team.scenario.present_count,
            "law": team.scenario.control.law,
            "suitable_law": suitable_law(team.scenario),
            "min_plastic_fraction": design.teams[label_of(team)].min_plastic_fraction,
            "feasible": design.teams[label_of(team)].feasible,
            **findings.teams[label_of(team)].figures,
        }
        for team in teams_of(scenario)
        if scenario.teams
    }
