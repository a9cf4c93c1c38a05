"""Who is in which team, as robots come, fail and go to charge."""

import numpy as np

from swarm_density_control.arrays import Flags, Floats, Integers
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import Role
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import NO_TEAM, named_seats, seating

# Seconds for which a member may be away. A short gap in its poses must not cost it its place.
_PATIENCE = 2.0


class Membership:
    """`team` has each robot's team number. It is replaced, and never changed in place."""

    def __init__(self, scenario: Scenario) -> None:
        self.team: Integers = seating(scenario)
        self._counts = {
            number: team.count for number, team in enumerate(scenario.teams, 1) if team.count
        }
        self._away = np.zeros(scenario.robot_count)

    def follow(self, scenario: Scenario) -> None:
        """A robot that has joined goes to the team that names it."""
        named = named_seats(scenario)
        stays = np.isin(self.team, list(self._counts)) & (named == NO_TEAM)
        self.team = np.where(stays, self.team, named)

    def fill_up(self, position: Floats, role: Integers, can_work: Flags, dt: float) -> Integers:
        """Bring each team with a `count` up to strength. Gives the robots that changed team."""
        before = self.team
        self._away = np.where(can_work, 0, self._away + dt)
        for number, count in self._counts.items():
            members = np.flatnonzero(self.team == number)
            leavers = members[self._away[members] > _PATIENCE].tolist()
            for leaver in [*leavers, *[None] * (count - len(members))]:
                spares = np.flatnonzero((self.team == NO_TEAM) & can_work)
                if not len(spares):
                    break
                self.team = self.team.copy()
                self.team[_best_of(spares, leaver, position, role)] = number
                if leaver is not None:
                    self.team[leaver] = NO_TEAM
        return np.flatnonzero(self.team != before)


def _best_of(spares: Integers, leaver: int | None, position: Floats, role: Integers) -> int:
    """One that can lead, and of those the nearest to the robot that it replaces."""
    distance = np.zeros(len(spares))
    if leaver is not None:
        distance = np.nan_to_num(lengths(position[spares] - position[leaver]))
    return int(spares[np.lexsort([distance, role[spares] == Role.NON_PLASTIC.value])[0]])
