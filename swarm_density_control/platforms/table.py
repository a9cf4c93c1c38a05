"""Every platform. The choices of `robot.model` are the names in this table."""

from swarm_density_control.platforms.airborne import Airborne
from swarm_density_control.platforms.base import Platform
from swarm_density_control.platforms.car import Car
from swarm_density_control.platforms.crazyflie import Crazyflie
from swarm_density_control.platforms.holonomic import Holonomic
from swarm_density_control.platforms.unicycle import Unicycle
from swarm_density_control.scenario.schema import Scenario

_ALL = (Holonomic(), Unicycle(), Car(), Crazyflie(), Airborne())
PLATFORMS = {each.name: each for each in _ALL}
_BY_LAYOUT = {each.layout: each for each in PLATFORMS.values() if each.layout}


def platform_named(model: str, layout: str) -> Platform:
    """The platform that `robot.model` names, unless `topics.layout` belongs to one."""
    return _BY_LAYOUT.get(layout) or PLATFORMS[model]


def platform_of(kind: Scenario) -> Platform:
    """The platform of one kind of robot, given the scenario of its `Part`."""
    return platform_named(kind.robot.model, kind.topics.layout)


def platforms_of(scenario: Scenario) -> list[Platform]:
    """The platforms of all kinds, each once."""
    return list(dict.fromkeys(platform_of(part.scenario) for part in scenario.parts))


def part_for_swarm(scenario: Scenario, attribute: str) -> str:
    """Name a part that the whole swarm shares. A platform's own also serves plain robots."""
    plain: str = getattr(Platform, attribute)
    names = (getattr(platform, attribute) for platform in platforms_of(scenario))
    return next((name for name in names if name != plain), plain)


def companions_of(scenario: Scenario) -> list[str]:
    """The nodes that must run beside the controller."""
    return sorted({node for platform in platforms_of(scenario) for node in platform.companions})
