"""A Crazyflie behind Crazyswarm2's server. Its firmware flies the take-off and the landing."""

from typing import ClassVar

from swarm_density_control.errors import InputError
from swarm_density_control.platforms.base import AIR, Platform
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.simulator import WHEEL_MISHAPS

# The firmware levels a drone out after 0.5 s without a set-point.
_SLOWEST_RATE = 5


class Crazyflie(Platform):
    name = "crazyflie"
    layout = "crazyswarm2"

    start_stop = "flight:Flight"
    sender = "flying:Flying"
    link = "crazyswarm2:Crazyswarm2"
    log = "flights:FlightLog"
    plants: ClassVar = {
        "kinematic": "drones:DronePlant",
        "crazyflow": "crazyflow_plant:CrazyflowPlant",
    }
    guard = "drone_guard:DroneGuardNode"
    survey = "drone_survey:DroneSurvey"
    readout = "heights:heights"

    level = AIR
    # It also moves as its firmware says, so `Flight` checks its motion instead.
    moves_as_commanded = False
    # Any set-point would start its motors.
    is_commanded_unarmed = False
    # It may rest on the floor.
    room_below = 1.0
    needs_reserve = True
    stop_services = ("land",)
    companions = ("swarm_guard",)
    # A recorded drone does not take off when asked, so it is replayed as one that needs no asking.
    replayed_with: ClassVar = {
        "robot.model": "airborne",
        "topics.layout": "per_robot",
        "swarm.spares": 0,
        "simulator.engine": "kinematic",
    }

    def check(self, kind: Scenario) -> None:
        robot, safety, simulator = kind.robot, kind.safety, kind.simulator
        needs = {
            "three numbers in arena.size": kind.dimension == 3,
            "arena.boundary: walls": kind.arena.boundary == "walls",
            "robot.model: crazyflie": robot.model in (self.name, "holonomic"),
            "a topics.layout other than batched": kind.topics.layout != "batched",
            "a robot.radius, and safety.collision_filter": robot.radius and safety.collision_filter,
            "robot.command_frame: world": robot.command_frame == "world",
            f"a control.rate of at least {_SLOWEST_RATE}": kind.control.rate >= _SLOWEST_RATE,
            "topics.command in the form {name}/cmd_full_state": (
                "{name}" in kind.topics.command.rpartition("/")[0]
            ),
            "poses in the frame that the drones fly in, so no odometry and no tracker.offsets": (
                not any(kind.tracker.offsets or ()) and not kind.topics.pose_kind.has_own_origin
            ),
            "a simulator.engine other than mujoco": simulator.engine != "mujoco",
            "a simulator.mishap of poses, not of wheels": simulator.mishap not in WHEEL_MISHAPS,
        }
        is_by_layout = kind.topics.layout == self.layout
        choice = "topics.layout is crazyswarm2" if is_by_layout else "robot.model is crazyflie"
        for need, is_met in needs.items():
            if not is_met:
                raise InputError(f"{choice}, which needs {need}. See the scenario crazyflie.")

    def check_unused(self, scenario: Scenario) -> None:
        if scenario.swarm.spares or scenario.simulator.engine == "crazyflow":
            key = "swarm.spares" if scenario.swarm.spares else "simulator.engine: crazyflow"
            raise InputError(f"{key} is for drones. Start from the scenario crazyflie.")

    def check_other(self, kind: Scenario) -> None:
        if kind.topics.command.endswith(("cmd_full_state", "cmd_vel_legacy")):
            raise InputError(
                f"topics.command is {kind.topics.command}, where a Crazyflie would not read a "
                "velocity. Start from the scenario crazyflie."
            )

    def lowest_in_shape(self, kind: Scenario) -> float:
        """A drone on the floor counts for no score."""
        return kind.robot.radius
