"""How many docks a fleet needs, and how many of its robots can hold the shape."""

import math
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Flags
from swarm_density_control.behaviours.docking.forecast import CHANGEOVER
from swarm_density_control.behaviours.docking.ways import Ways
from swarm_density_control.fields.docks import Docks
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.phrases import listing
from swarm_density_control.scenario.levels import floor_of, has_two_levels
from swarm_density_control.scenario.reserve import charge_on_arrival
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part
from swarm_density_control.targets.target import Target

# Docks that are busier than this cannot catch up when batteries run low together.
_MOST_USE = 0.9
NO_WAY = "the largest robots find no way there from the shape"


class Charging(NamedTuple):
    """`ceiling` is the most robots that can be on the shape on average, if trips took no time."""

    docks_needed: int
    ceiling: float


def charging_of(scenario: Scenario, speed: float = 0.0) -> Charging | None:
    """From the simulator's batteries, if robots drive at `speed`. None if they never drain."""
    scenario = floor_of(real_part(scenario))
    rates, battery, robots = scenario.simulator, scenario.battery, scenario.present_count
    leading = scenario.control.leader_share * scenario.swarm.plastic_fraction
    drain = rates.idle_drain + leading * rates.leading_drain + speed * rates.driving_drain
    if not drain:
        return None
    floor = max(charge_on_arrival(part.scenario) for part in scenario.parts)
    fill, swing = rates.dock_rate, max(battery.resume - floor, battery.LEAST_SWING)
    # A dock is also taken while its robot is on the way, across about half of the arena.
    way = sum(scenario.arena.size) / 2 / scenario.bulkiest.max_speed
    busy = robots * (swing / fill + CHANGEOVER + way) / (swing / fill + swing / drain)
    ceiling = robots * fill / (fill + drain)
    if docks := len(scenario.docks.listed):
        ceiling = min(ceiling, docks * fill / drain)
    return Charging(min(math.ceil(busy / _MOST_USE), robots), ceiling)


def dock_warnings(scenario: Scenario, target: Target, charging: Charging | None) -> list[str]:
    """Raises InputError for a dock that no robot could get onto."""
    scenario = real_part(scenario)
    if has_two_levels(scenario):
        scenario = floor_of(scenario)
        target = Target.of(scenario)
    docks, sentences = Docks(scenario), []
    docks.check()
    if not charging:
        sentences.append(
            "To learn how many docks the fleet needs, describe its batteries by "
            "simulator.idle_drain and simulator.charge_rate."
        )
    elif len(docks) < charging.docks_needed:
        sentences.append(
            f"The fleet needs {charging.docks_needed} docks, and has {len(docks)}. Robots will "
            "wait for their turn, and batteries may go flat. Add docks, or use fewer robots."
        )
    else:
        for robots, own in docks.pools(np.flatnonzero(Fleet(scenario).present)):
            needed = math.ceil(charging.docks_needed * len(robots) / scenario.present_count)
            if own.sum() < needed:
                sentences.append(
                    f"{name_list(scenario, robots)}: docks.use leaves them {own.sum()} of the "
                    f"docks, and they need {needed}. Give them more."
                )
    ways = _ways_to(scenario, docks, target)
    for flags, problem in (
        (_is_cut_off(docks, ways), f"{NO_WAY}."),
        (
            np.array([ways.is_at_shape(position) for position in docks.position]),
            "on the shape, so robots that charge there will disturb it.",
        ),
    ):
        if flags.any():
            names = listing(np.flatnonzero(flags), name=docks.names.__getitem__)
            sentences.append(f"{names}: {problem}")
    return sentences


def unreachable_docks(scenario: Scenario) -> list[str]:
    scenario = floor_of(real_part(scenario))
    docks = Docks(scenario)
    is_cut_off = _is_cut_off(docks, _ways_to(scenario, docks, Target.of(scenario)))
    return [docks.names[dock] for dock in np.flatnonzero(is_cut_off)]


def _ways_to(scenario: Scenario, docks: Docks, target: Target) -> Ways:
    ways = Ways(scenario, docks, scenario.bulkiest.radius)
    ways.seek(target, 0.0)
    return ways


def _is_cut_off(docks: Docks, ways: Ways) -> Flags:
    return np.isinf(ways.to_shape(np.zeros((0, 2)), np.zeros(0)).cost_from(docks.staging))
