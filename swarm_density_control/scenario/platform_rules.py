"""The rules that each platform has for a scenario."""

from swarm_density_control.platforms.table import PLATFORMS, platform_of, platforms_of
from swarm_density_control.scenario.fleet_rules import check_each_kind
from swarm_density_control.scenario.schema import Scenario


def check_platforms(scenario: Scenario) -> None:
    used = platforms_of(scenario)
    check_each_kind(scenario, _check_kind)
    for platform in PLATFORMS.values():
        if platform not in used:
            platform.check_unused(scenario)


def _check_kind(kind: Scenario) -> None:
    own = platform_of(kind)
    own.check(kind)
    for platform in PLATFORMS.values():
        if platform is not own:
            platform.check_other(kind)
