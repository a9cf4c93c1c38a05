"""Rules for a swarm of drones and ground robots."""

from swarm_density_control.errors import InputError
from swarm_density_control.platforms.base import AIR, FLOOR
from swarm_density_control.scenario.levels import members_by_level, rows_in_air
from swarm_density_control.scenario.schema import Scenario


def check_teams_keep_to_a_level(scenario: Scenario) -> None:
    for team, members in members_by_level(scenario).items():
        if len(members) > 1:
            who = f"teams.{team} has" if team else "The robots that no team names are"
            drones, others = (", ".join(members[level]) for level in (AIR, FLOOR))
            raise InputError(
                f"{who} both drones ({drones}) and ground robots ({others}), which cannot share a "
                "target. Give the drones a team of their own, such as teams.drones.names: "
                f"{members[AIR]}."
            )


def check_spares(scenario: Scenario) -> None:
    drones = int(rows_in_air(scenario).sum())
    if 0 < drones <= scenario.swarm.spares and not scenario.outsiders:
        raise InputError(
            f"swarm.spares is {scenario.swarm.spares}, so no drone would fly. A swarm needs fewer "
            f"swarm.spares than drones, of which it has {drones}."
        )
