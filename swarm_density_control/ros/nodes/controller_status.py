"""What the controller says about the swarm in its diagnostics."""

from typing import Any

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.control.controller import Controller
from swarm_density_control.fields.track import world_of
from swarm_density_control.robots.state import Role
from swarm_density_control.robots.tracking import Hold
from swarm_density_control.ros.io.notices import name_list
from swarm_density_control.targets.scores import Scorer


def swarm_status(
    controller: Controller, scorer: Scorer, position: Floats, holds: Integers
) -> tuple[dict[str, Any], list[str]]:
    """Key-value pairs, and a warning for each group of robots in trouble."""
    scenario = controller.scenario
    kl, shape_error = scorer.score(position)
    roles = np.bincount(controller.role, minlength=len(Role))
    values: dict[str, Any] = {
        "kl": kl,
        "shape_error": shape_error,
        "leaders": roles[Role.LEADER],
        "followers": roles[Role.FOLLOWER],
        "non_plastic": roles[Role.NON_PLASTIC],
        "tracked_robots": np.count_nonzero(holds == Hold.NONE.value),
    }
    is_seen = holds != Hold.NEVER_SEEN.value
    troubles = (
        ("unseen_robots", "no pose yet", ~is_seen),
        ("stale_robots", "stale pose", holds == Hold.STALE.value),
        ("unsteady_robots", "pose jumped", holds == Hold.UNSTEADY.value),
        ("headingless_robots", "no heading", holds == Hold.NO_HEADING.value),
        ("blocked_robots", "no safe command", controller.pilot.blocked),
        ("outside_robots", "outside the arena", is_seen & ~world_of(scenario).contains(position)),
    )
    warnings = []
    for key, trouble, flags in troubles:
        values[key] = name_list(scenario, np.flatnonzero(flags))
        if values[key]:
            warnings.append(f"{trouble}: {values[key]}")
    return values, warnings
