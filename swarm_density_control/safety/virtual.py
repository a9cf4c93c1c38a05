"""The real robots keep the pilot that they would have alone, and it has the last word."""

from collections.abc import Sequence

import numpy as np

from swarm_density_control.arrays import Flags, Floats
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet, pick
from swarm_density_control.fleet.contacts import touching_pairs, vertical_stretch
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.safety.lanes import Lane
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part, virtual_part

# Seconds of driving within which a real robot takes notice of a virtual body.
_NOTICE = 1.0


def pilot_for(scenario: Scenario) -> Pilot:
    return PilotWithVirtualRobots(scenario) if scenario.virtual_count else Pilot(scenario)


class PilotWithVirtualRobots(Pilot):
    """It is the real robots' pilot, with a second one for the virtual robots.

    If both have bodies, the second plans for the whole swarm, so that they make way for each
    other. What it allows a real robot is then only the wish that the first makes safe.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._first, self._all_have_bodies = scenario.real_count, scenario.least_radius > 0
        self._second = Pilot(scenario if self._all_have_bodies else virtual_part(scenario))
        fleet, ahead = Fleet(scenario), _NOTICE + scenario.reaction_time
        self._reach = fleet.radius + scenario.safety.margin + fleet.max_speed * ahead
        self._whole_stretch = vertical_stretch(scenario) if self._all_have_bodies else 1.0
        super().__init__(real_part(scenario))

    def set_floor_plan(self, plan: FloorPlan | None) -> None:
        super().set_floor_plan(plan)
        self._second.set_floor_plan(plan)

    def reset(self) -> None:
        super().reset()
        self._second.reset()
        self.blocked = self._with_virtual(self.blocked)

    def drive(
        self,
        state: SwarmState,
        wanted: Floats,
        dt: float,
        lanes: Sequence[Lane] = (),
        speed_scale: float | Floats = 1.0,
    ) -> tuple[Floats, Floats]:
        real, virtual, second = slice(self._first), slice(self._first, None), self._second
        wish = wanted[real]
        if self._all_have_bodies:
            everyone = second.drive(state, wanted, dt, lanes, speed_scale)
            theirs = everyone[0][virtual], everyone[1][virtual]
            wish = np.where(self._meets_a_body(state)[:, None], second.filtered[real], wish)
        else:
            scale = pick(speed_scale, virtual)
            theirs = second.drive(state.part(virtual), wanted[virtual], dt, (), scale)
        self.blocked = self.blocked[real]
        ours = super().drive(state.part(real), wish, dt, lanes, pick(speed_scale, real))
        self.blocked = self._with_virtual(self.blocked)
        velocity, turn_rate = map(np.concatenate, zip(ours, theirs, strict=True))
        return velocity, turn_rate

    def _meets_a_body(self, state: SwarmState) -> Flags:
        world = world_of(self._scenario)
        robot, other = touching_pairs(world, state.position, self._reach, self._whole_stretch).T
        return np.isin(np.arange(self._first), robot[other >= self._first])

    def _with_virtual(self, blocked: Flags) -> Flags:
        theirs = self._second.blocked
        return np.concatenate([blocked, theirs[self._first :] if self._all_have_bodies else theirs])
