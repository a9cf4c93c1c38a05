"""Rules for slowing the swarm, pausing a robot, and sending all to charge."""

import math

from swarm_density_control.errors import InputError
from swarm_density_control.platforms.base import AIR
from swarm_density_control.scenario.fleet_rules import check_members
from swarm_density_control.scenario.levels import level_of
from swarm_density_control.scenario.names import best_match
from swarm_density_control.scenario.schema import Scenario


def check_missions(scenario: Scenario) -> None:
    """A team or a level sees only a part of the swarm, so the whole has been checked for it."""
    if scenario.outsiders:
        return
    _check_paused(scenario)
    scales = [team.own("control").get("speed_scale", 1) for team in scenario.teams]
    if min([scenario.control.speed_scale, *scales]) < 1:
        for part in scenario.parts:
            if math.isinf(part.scenario.robot.max_speed):
                raise InputError(
                    f"control.speed_scale is a share of {part.key('robot.max_speed')}, which is "
                    "unlimited. Start with a speed limit."
                )
    check_charge(scenario, [target.kind for target in scenario.targets])


def check_charge(scenario: Scenario, kinds: list[str]) -> None:
    if "charge" in kinds and not (scenario.docks.listed or scenario.outsiders):
        raise InputError(
            "target.kind is charge, but there are no docks. List them in docks.poses, or use home."
        )


def _check_paused(scenario: Scenario) -> None:
    check_members(scenario, "swarm.paused", paused := scenario.swarm.paused or ())
    for name in paused:
        entry = name if name in scenario.robot_names else best_match(name, scenario.given_names)
        for _, _, kind in scenario.parts:
            if level_of(kind) == AIR and entry in (*kind.robot_names, *kind.given_names):
                raise InputError(
                    f"swarm.paused names {name}, but a drone falls when its commands stop. Land "
                    "the swarm, and name the drone in swarm.absent."
                )
