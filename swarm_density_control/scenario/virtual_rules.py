"""Rules for a swarm with virtual robots."""

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.levels import rows_in_air
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import needs_commanded_motion, virtual_names

_OF_STAND_INS = ("dead_robots", "mishap_robots", "arrivals", "departures")


def check_has_real_robots(scenario: Scenario) -> None:
    if all(kind.virtual for kind in scenario.kinds):
        raise InputError(
            "Every kind is virtual, but virtual robots move only while real ones do. Add a real "
            "kind, or remove virtual: `simulate` and `run` need no hardware."
        )


def check_virtual(scenario: Scenario) -> None:
    if not scenario.virtual_count:
        return
    if rows_in_air(scenario).any():
        raise InputError(
            "A swarm with virtual robots cannot have drones that take off and land. Remove the "
            "drones or the virtual kinds."
        )
    if needs_commanded_motion(scenario):
        raise InputError(
            "swarm.follower_motion is onboard, but virtual robots move only as commanded, and "
            "real ones cannot sense them. Set it to commanded."
        )
    virtual = virtual_names(scenario)
    for key in _OF_STAND_INS:
        for name in sorted(virtual.intersection(getattr(scenario.simulator, key) or ())):
            raise InputError(
                f"simulator.{key} names {name}, which is virtual, and so not in the simulator. "
                "Name a real robot, or put this one in swarm.absent."
            )
