"""How a team that has not formed its shape is getting on, and what is missing."""

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.contacts import pairs_within, vertical_stretch
from swarm_density_control.fleet.kinematics import finite_rows, lengths
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.results.formed import Standing
from swarm_density_control.scenario.schema import Scenario

# Of the best so far: an error that is an improvement. A robot that drives so many metres moves.
_BETTER, _MOVED = 0.98, 0.05
# Seconds without an improvement, at full speed: while all robots stand, and while some move. The
# second grows by so many crossings of the arena, for a way through doors.
_STANDING, _MOVING, _CROSSINGS = 10.0, 45.0, 2
# Of a body and its margin. Robots that stand this close are packed.
_PACKED = 1.15


class Progress:
    def __init__(self, scenario: Scenario, standing: Standing, position: Floats) -> None:
        self._scale, self._world = scenario.control.speed_scale, world_of(scenario)
        crossing = max(scenario.arena.size) / scenario.bulkiest.max_speed
        self._patience = _MOVING + _CROSSINGS * crossing
        self._best, self._anchor = _way_to_go(standing), position
        self._waited = self._stood = 0.0

    @property
    def is_stuck(self) -> bool:
        return min(self._stood, self._waited) > _STANDING or self._waited > self._patience

    def update(self, standing: Standing, position: Floats, seconds: float) -> None:
        self._waited += seconds * self._scale
        self._stood += seconds * self._scale
        if (left := _way_to_go(standing)) < _BETTER * self._best:
            self._best, self._waited = left, 0.0
        if (lengths(self._world.shortest(position - self._anchor)) > _MOVED).any():
            self._anchor, self._stood = position, 0.0


def _way_to_go(standing: Standing) -> float:
    left = standing.error + sum(standing.off_shape.values())
    return left if np.isfinite(left) else np.inf


def shortfall(scenario: Scenario, standing: Standing, position: Floats, errand: str) -> str:
    """Why the shape is not formed, in sentences, or nothing if it is."""
    if standing.is_formed:
        return ""
    sentences = []
    if off := standing.off_shape:
        names, far = name_list(scenario, np.array(list(off))), max(off.values())
        place = {"": "the shape", "home": "home", "charge": "home, and on no dock"}[errand]
        sentences.append(f"{names}: {'up to ' * (len(off) > 1)}{far:.2f} m from {place}.")
    if not standing.has_enough:
        few = "Most robots are on the floor, or wait for a dock."
        sentences.append("No robot has reached a dock." if errand else few)
    elif not errand and standing.error > standing.bound:
        score = "shape_error" if np.isnan(standing.placement_error) else "placement_error"
        sentences.append(
            f"{score} is {standing.error:.3g}, and must be {standing.bound:.3g} or less."
        )
    if not errand and _are_packed(scenario, position[finite_rows(position)]):
        sentences.append(
            "The robots stand as close as their bodies and safety.margin allow, so the shape may "
            "be too small for them."
        )
    return " ".join(sentences)


def _are_packed(scenario: Scenario, position: Floats) -> bool:
    if not (radius := scenario.spacing_radius):
        return False
    reach = _PACKED * (2 * radius + scenario.safety.margin)
    pairs = pairs_within(world_of(scenario), position, reach, vertical_stretch(scenario))
    return 2 * len(np.unique(pairs)) > len(position)
