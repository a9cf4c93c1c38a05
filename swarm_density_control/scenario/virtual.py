"""A swarm with virtual robots has two parts, each with a scenario of its own.

The real robots have the first rows, so each has the same number in its part as in the whole swarm.
Whatever keeps them safe, or talks to them, is given their part alone.
"""

from dataclasses import replace

from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.simulator import PlantSettings, SimulatorSettings
from swarm_density_control.scenario.setting import Numbers


def real_part(scenario: Scenario) -> Scenario:
    """The scenario as if it had no virtual kind, and no teams."""
    if not scenario.virtual_count:
        return scenario
    virtual = virtual_names(scenario)

    def without_virtual(names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return tuple(name for name in names or () if name not in virtual) or None

    swarm = replace(
        scenario.swarm,
        count=scenario.swarm.count and scenario.swarm.count - len(virtual),
        absent=without_virtual(scenario.swarm.absent),
        paused=without_virtual(scenario.swarm.paused),
    )
    simulator = replace(scenario.simulator, start_positions=_starts(scenario)[0])
    kinds = tuple(kind for kind in scenario.kinds if not kind.virtual)
    return replace(scenario, kinds=kinds, swarm=swarm, simulator=simulator, teams=(), outsiders=())


def virtual_part(scenario: Scenario) -> Scenario:
    """The virtual robots alone, with rows from 0. Nothing disturbs them, and nothing fails."""
    return replace(
        scenario,
        kinds=tuple(kind for kind in scenario.kinds if kind.virtual),
        swarm=replace(scenario.swarm, count=None, joined=None, absent=None, paused=None),
        simulator=SimulatorSettings(start_positions=_starts(scenario)[1]),
        plant=PlantSettings(),
        topics=Scenario.topics,
        tracker=Scenario.tracker,
        teams=(),
        outsiders=(),
    )


def virtual_names(scenario: Scenario) -> set[str]:
    return {name for kind in scenario.kinds if kind.virtual for name in kind.given_names}


def needs_commanded_motion(scenario: Scenario) -> bool:
    """A real robot cannot sense a virtual one, so only the controller can make them interact."""
    has_own_motion = scenario.interaction.kind != "none" or scenario.swarm.diffusion > 0
    is_onboard = scenario.swarm.follower_motion == "onboard"
    return has_own_motion and is_onboard and scenario.virtual_count > 0


def with_commanded_motion(scenario: Scenario) -> Scenario:
    """Where virtual robots need it, and `swarm.follower_motion` is unset."""
    if "swarm.follower_motion" in scenario.written or not needs_commanded_motion(scenario):
        return scenario
    return replace(scenario, swarm=replace(scenario.swarm, follower_motion="commanded"))


def _starts(scenario: Scenario) -> tuple[Numbers | None, Numbers | None]:
    """`simulator.start_positions` of the real robots, and of the virtual ones if it has theirs."""
    starts, axes = scenario.simulator.start_positions, scenario.pose_dimension
    if not starts or len(starts) != axes * scenario.robot_count:
        return starts, None
    return starts[: axes * scenario.real_count], starts[axes * scenario.real_count :]
