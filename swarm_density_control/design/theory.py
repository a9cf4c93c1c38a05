"""What the theory says about a scenario before anything moves."""

from dataclasses import dataclass, field, replace

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.arena import Arena
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.grid_choice import scoring_grid
from swarm_density_control.fields.interaction import believed_interaction
from swarm_density_control.fields.resolution import cells_totalling
from swarm_density_control.laws.density.feasibility import log_settled_density, min_plastic_fraction
from swarm_density_control.scenario.herding import has_herd
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import label_of, team_title
from swarm_density_control.scenario.teams import teams_of
from swarm_density_control.targets.target import Target

# By dimension. p̂ is an extreme value, so it needs a finer grid than control does.
_CELLS = (4096, 320**2, 64**3)


@dataclass(frozen=True)
class Design:
    """The design checks. Fields are on `grid`.

    min_plastic_fraction: p̂ = 1 − min(ρ̄/h), where non-plastic followers settle as h.
    feasible: whether p > p̂. With p = 1 there is nobody to be in the way, so it always is.
    stability_condition_holds: whether `stability_load` < `stability_limit`, which is
        Σᵢ ‖∂ᵢρ̄‖₂ ‖fᵢ‖₂ < 2D: sufficient, not necessary. It always holds without interaction.
    steady_state: the three densities in `Role` order, negative where the target is infeasible.
    teams: each team's own checks, by its name. The figures above are then the worst team's.
    """

    min_plastic_fraction: float
    feasible: bool
    stability_condition_holds: bool
    stability_load: float
    stability_limit: float
    grid: Grid
    target: Floats
    steady_state: Floats
    teams: dict[str, "Design"] = field(default_factory=dict)


def check_design(scenario: Scenario) -> Design:
    """Whether the swarm can hold its target, and what each population then looks like."""
    whole = design_on(design_grid(scenario), scenario)
    if not scenario.teams:
        return whole
    teams = {label_of(part): check_design(part.scenario) for part in teams_of(scenario)}
    designs = teams.values()
    return replace(
        whole,
        min_plastic_fraction=max(design.min_plastic_fraction for design in designs),
        feasible=all(design.feasible for design in designs),
        stability_condition_holds=all(design.stability_condition_holds for design in designs),
        stability_load=max(design.stability_load for design in designs),
        teams=teams,
    )


def design_grid(scenario: Scenario) -> Grid:
    if FloorPlan.of(scenario):
        return scoring_grid(scenario)
    arena = Arena.of(scenario)
    return Grid(arena, cells_totalling(arena, _CELLS[arena.dimension - 1]))


def design_on(grid: Grid, scenario: Scenario) -> Design:
    """The design checks as a given grid sees them."""
    target = Target.of(scenario).density(grid)
    interaction = believed_interaction(grid, scenario)
    diffusion, plastic = scenario.swarm.diffusion, scenario.swarm.plastic_fraction
    log_settled = log_settled_density(grid, target, interaction, diffusion)
    threshold = min_plastic_fraction(grid, target, interaction, diffusion)
    if has_herd(scenario):  # It is brought to the target, wherever it would settle by itself.
        threshold, log_settled = 0.0, np.log(np.maximum(target, np.finfo(float).tiny))

    non_plastic = (1 - plastic) * np.exp(log_settled)
    ratio = scenario.control.leader_ratio
    followers = (target - non_plastic) / (1 + ratio)

    load = 0.0
    if interaction:
        slopes = np.sqrt([grid.integrate(slope**2) for slope in grid.gradient(target)])
        load = float(slopes @ interaction.force_norms())
    return Design(
        min_plastic_fraction=threshold,
        feasible=plastic > threshold or plastic == 1,
        stability_condition_holds=interaction is None or load < 2 * diffusion,
        stability_load=load,
        stability_limit=2 * diffusion,
        grid=grid,
        target=target,
        steady_state=np.stack([followers, ratio * followers, non_plastic]),
    )


def infeasibility_warning(scenario: Scenario, design: Design) -> str | None:
    """What to tell the user if too few robots are plastic."""
    if design.feasible:
        return None
    threshold = design.min_plastic_fraction
    fix = "Raise it above that" if threshold < 0.9995 else "Set it to 1"
    hardest = max(
        design.teams, key=lambda name: design.teams[name].min_plastic_fraction, default=""
    )
    target = f"the target of {team_title(hardest)}" if hardest else "this target"
    return (
        f"swarm.plastic_fraction is {scenario.swarm.plastic_fraction:g}, but {target} needs "
        f"more than p̂ = {threshold:.3f}, so the swarm cannot match it exactly. "
        f"{fix}, or flatten the target with target.floor."
    )
