"""What cannot run by radio."""

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.levels import has_two_levels
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import teams_of

# Under gossip a step runs the law once for each robot. Consensus has a weight for each pair.
MOST_ROBOTS = {"gossip": 200, "consensus": 2000}
_MOST_STEPS_LATE = 50


def check_radio(scenario: Scenario) -> None:
    """A team or a level sees only a part of the swarm, so the whole has been checked for it."""
    radio = scenario.radio
    if not radio.is_on or scenario.outsiders:
        return
    if has_two_levels(scenario):
        raise InputError(
            "radio does not work with drones above ground robots. Unset its keys, or run one level."
        )
    if scenario.most_robots > (limit := MOST_ROBOTS[radio.protocol]):
        other = ", or radio.protocol: consensus" * (radio.protocol == "gossip")
        raise InputError(
            f"radio.protocol: {radio.protocol} works for at most {limit:,} robots, and there can "
            f"be {scenario.most_robots:,}. Use fewer{other}."
        )
    if radio.delay > (longest := _MOST_STEPS_LATE * scenario.period):
        raise InputError(
            f"radio.delay can be at most {_MOST_STEPS_LATE} control steps, which is {longest:g} s. "
            "Lower it, or control.rate."
        )
    for team in teams_of(scenario):
        with team.named_in_errors():
            _check_control(team.scenario)


def _check_control(scenario: Scenario) -> None:
    control = scenario.control
    if control.adapt:
        raise InputError(
            "control.adapt learns from every robot's commands, which no robot hears by radio. "
            "Set it to false."
        )
    has_map = scenario.arena.map or scenario.arena.obstacles or scenario.topics.map
    needs_positions = {
        f"control.law: {control.law}": control.law != "density",
        "control.rest": control.rest,
        "battery.aware": scenario.battery.aware,
        "a floor plan": has_map,
    }
    for name, is_used in needs_positions.items():
        if is_used and scenario.radio.protocol == "consensus":
            raise InputError(
                f"radio.protocol: consensus does not work with {name}. It runs the density law "
                "alone, in an empty box. Use radio.protocol: gossip."
            )
