"""The worked example: the least plastic fraction for a von Mises target."""

from collections.abc import Hashable, Mapping
from functools import partial

from swarm_density_control.design.theory import Design, check_design
from swarm_density_control.fleet.state import Role
from swarm_density_control.report import plots
from swarm_density_control.report.palette import ROLE_COLOURS, TARGET_COLOUR
from swarm_density_control.studies.paper.experiment import Reproduced, near, shipped
from swarm_density_control.studies.workers import Job

TITLE = "Example"


def jobs(quick: bool) -> Mapping[Hashable, Job]:
    return {"design": partial(check_design, shipped("paper_example"))}


def findings(results: Mapping[str, Design]) -> Reproduced:
    design = results["design"]
    grid, threshold = design.grid, design.min_plastic_fraction
    settled = design.steady_state[Role.NON_PLASTIC]
    at_threshold = (1 - threshold) * settled / grid.integrate(settled)

    figure, ((densities, room),) = plots.new_figure(1, 2, 2.8)
    colour, label = ROLE_COLOURS[Role.NON_PLASTIC], "Non-plastic, at p̂"
    plots.draw_field(densities, grid, design.target, TARGET_COLOUR, label="Target", linewidth=4)
    plots.draw_field(densities, grid, at_threshold, colour, label=label)
    densities.set(title="Steady densities", ylim=(0, None))
    densities.legend(loc="upper left")
    plots.draw_field(room, grid, 1 - (1 - threshold) * design.target / at_threshold)
    room.axhline(threshold, color=TARGET_COLOUR)
    room.set(title=f"Plastic fraction that each place needs; p̂ = {threshold:.3f}", ylabel="1 − ρ̄/h")
    return Reproduced(
        "At p = p̂ the non-plastic followers alone just touch the target.",
        figure,
        [near("p̂", 0.15, threshold, 0.005)],
    )
