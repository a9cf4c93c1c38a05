"""The page of `check --out`."""

from pathlib import Path

import numpy as np

from swarm_density_control.design.findings import Findings, gaps_sentence
from swarm_density_control.design.law_choice import has_theory, law_advice
from swarm_density_control.design.remedies import Remedy
from swarm_density_control.design.theory import Design
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.narrow_gaps import Gap
from swarm_density_control.report import design_figures, plots
from swarm_density_control.report.rendering import pictures, write_page
from swarm_density_control.scenario.schema import Scenario


def write_design_report(
    scenario: Scenario,
    design: Design,
    remedies: list[Remedy],
    findings: Findings,
    gaps: list[Gap],
    path: Path,
) -> None:
    """Write what the design checks found as one HTML file."""
    plan = FloorPlan.of(scenario)
    with plots.plot_style():
        figures = {"target": pictures(design_figures.target(design, plan))}
        if has_theory(scenario):
            figures["steady_states"] = pictures(design_figures.steady_states(design, plan))
        if plan:
            figures["floor_plan"] = pictures(design_figures.floor_plan(scenario, plan, gaps))
        if findings.target.moves:
            figures["motion"] = pictures(design_figures.motion(scenario, findings.target, plan))
    excess = design_figures.excess(design)
    write_page(
        "design.html",
        path,
        scenario=scenario,
        design=design,
        has_theory=has_theory(scenario),
        law_advice=law_advice(scenario),
        remedies=remedies,
        findings=findings,
        gaps=gaps_sentence(scenario, gaps) if gaps else "",
        figures=figures,
        infeasible_share=np.mean(excess > 0),
        misplaced_share=design.grid.integrate(excess),
    )
