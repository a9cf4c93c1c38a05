"""What the controller says about the swarm in its diagnostics."""

from typing import Any

import numpy as np

from swarm_density_control.arrays import Integers
from swarm_density_control.control.controller import Controller
from swarm_density_control.fields.track import world_of
from swarm_density_control.robots.holds import HOLD_REASONS, Hold
from swarm_density_control.robots.state import Role, SwarmState
from swarm_density_control.ros.io.notices import name_list
from swarm_density_control.targets.scores import Scorer


def swarm_status(
    controller: Controller, scorer: Scorer, state: SwarmState, holds: Integers
) -> tuple[dict[str, Any], list[str]]:
    """Key-value pairs, and a warning for each group of robots in trouble."""
    scenario = controller.scenario
    kl, shape_error = scorer.score(state.position, controller.time)
    roles = np.bincount(controller.role, minlength=len(Role))
    values: dict[str, Any] = {
        "kl": kl,
        "shape_error": shape_error,
        "leaders": roles[Role.LEADER],
        "followers": roles[Role.FOLLOWER],
        "non_plastic": roles[Role.NON_PLASTIC],
        "tracked_robots": np.count_nonzero(
            (holds == Hold.NONE.value) | (holds == Hold.BLIND.value)
        ),
        **controller.estimates,
    }
    is_outside = (holds != Hold.NEVER_SEEN.value) & ~world_of(scenario).contains(state.position)
    troubles = [(key, reason, holds == hold.value) for hold, (key, reason) in HOLD_REASONS.items()]
    troubles += [
        ("blocked_robots", "no safe command", controller.pilot.blocked),
        ("outside_robots", "outside the arena", is_outside),
    ]
    if state.charge is not None:
        is_known = np.isfinite(state.charge)
        charge = state.charge[is_known] if is_known.any() else np.array([np.nan])
        values |= {"mean_charge": charge.mean(), "least_charge": charge.min()}
        troubles.append(("unknown_batteries", "no battery reading", ~is_known))
    warnings = []
    for key, trouble, flags in troubles:
        values[key] = name_list(scenario, np.flatnonzero(flags))
        if values[key]:
            warnings.append(f"{trouble}: {values[key]}")
    return values, warnings
