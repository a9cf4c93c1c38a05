"""What a platform can say about its vehicle."""

import math
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, ClassVar

from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.robot import RobotSettings

FLOOR, AIR = "ground", "air"


class Platform:
    """A sort of vehicle. A subclass overrides what differs from a disc that glides on a floor.

    A platform lies below the code that it chooses, and `swarm_guard` loads it on a bare robot. So
    it gives a larger part by name, as "module:Name", and the package that uses the part loads it
    with `part`. An empty name means that the platform has no such part. In each method, `kind` is
    the scenario of one kind of robot.
    """

    # Its `robot.model`, and the `topics.layout` that also chooses it, if there is one.
    name: str
    layout = ""

    # In `fleet`: the `Steering` of a vehicle that cannot simply be given a velocity.
    steering = ""
    # In `behaviours`: its way of starting and stopping. In `ros.nodes`: what sends its orders.
    start_stop = "start_stop:StartStop"
    sender = "sender:Sender"
    # In `links`: its `Link`, if `topics.layout` does not choose one.
    link = ""
    # In `results`: the log of what only this vehicle does.
    log = ""
    # In `simulation`: its plant for each `simulator.engine`, and what its motors make of a command.
    plants: ClassVar[Mapping[str, str]] = {"kinematic": "kinematic:KinematicPlant"}
    motors = "motors:any_direction"
    # In `gazebo`: its body, for a user who brings no model.
    body = ""
    # In `ros.nodes`: what `swarm_guard` runs. In `ros.tools`: the further checks of `doctor`.
    guard = "guard:GuardNode"
    survey = ""
    # In `view`: the block of the page that shows what a map cannot.
    readout = ""

    # Its level in a swarm that has both a floor and the air above it.
    level = FLOOR
    moves_sideways = True
    turns_on_the_spot = True
    # Whether a left and a right wheel are driven, each of which can stick or be wired wrongly.
    has_two_wheels = False
    # Whether it moves only as its commands say, so that `safety.motion_check` can compare the two.
    moves_as_commanded = True
    # Whether it is sent commands before the swarm is armed.
    is_commanded_unarmed = True
    # Metres by which the walls that it must not touch reach below the arena.
    room_below = 0.0
    # Whether `battery.reserve` has a default even with nowhere to dock or park.
    needs_reserve = False
    # The services below `swarm/` that stop it besides `emergency_stop`.
    stop_services: tuple[str, ...] = ()
    # The nodes that must run beside the controller.
    companions: tuple[str, ...] = ()
    # The keys that a replay changes, because a recorded robot does not do as it is asked.
    replayed_with: ClassVar[Mapping[str, Any]] = {}

    def check(self, kind: Scenario) -> None:
        """Raise InputError if the vehicle cannot do what the scenario asks."""

    def check_unused(self, scenario: Scenario) -> None:
        """Raise InputError if a scenario without this vehicle has a key that only it can use."""

    def check_other(self, kind: Scenario) -> None:
        """Raise InputError if another sort of vehicle is given what is meant for this one."""

    def can_back_up(self, robot: RobotSettings) -> bool:
        return True

    def turning_time(self, robot: RobotSettings) -> float:
        """The most seconds that it needs before it can leave in a given direction."""
        return 0.0

    def lowest_in_shape(self, kind: Scenario) -> float:
        """The height above the arena's bottom below which a robot does not count for the shape."""
        return -math.inf


def part(package: str | None, name: str) -> Any:
    """Load a part that a platform names. Pass `__package__`, so that no layer reaches upwards."""
    return resolve_name(f"{package}.{name}")
