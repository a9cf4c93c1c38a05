"""How much charge a robot keeps."""

from swarm_density_control.platforms.table import platforms_of
from swarm_density_control.scenario.schema import Scenario

_USUAL_RESERVE = 0.25
# A gauge may read 0.1 lower as soon as its robot drives, and is noisy.
_ABOVE_CUT_OFF = 0.13


def reserve_of(scenario: Scenario) -> float:
    """`battery.reserve`. Unset, a robot keeps one only if it needs it to dock, park or land."""
    battery = scenario.battery
    if battery.reserve is not None:
        return battery.reserve
    if scenario.robots_leave:
        return max(min(_USUAL_RESERVE, battery.resume - battery.LEAST_SWING), 0)
    is_needed = any(platform.needs_reserve for platform in platforms_of(scenario))
    return _USUAL_RESERVE if is_needed else 0.0


def least_charge(kind: Scenario) -> float:
    """Below this, a robot of this kind must not be left waiting for a dock."""
    cut_off = kind.battery.cut_off
    return cut_off + _ABOVE_CUT_OFF if cut_off else reserve_of(kind) / 2


def charge_on_arrival(kind: Scenario) -> float:
    """What a robot of this kind should still have on reaching a dock."""
    return max(reserve_of(kind), least_charge(kind))
