"""Rules for a scenario whose robots fly."""

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.safety import TrackerSettings

# The firmware levels a drone out after 0.5 s without a set-point.
_SLOWEST_RATE = 5
_WHEEL_MISHAPS = (
    "swapped_commands", "reversed_motors", "stalled", "double_speed", "runaway",
)  # fmt: skip


def check_flight(scenario: Scenario) -> None:
    if scenario.topics.is_flight:
        _check_drones(scenario)
        return
    for _, _, kind in scenario.parts:
        if kind.topics.command.endswith(("cmd_full_state", "cmd_vel_legacy")):
            raise InputError(
                f"topics.command is {kind.topics.command}, where a Crazyflie would not read a "
                "velocity. Set topics.layout to crazyswarm2, and use no kinds."
            )
    if scenario.swarm.spares or scenario.simulator.engine == "crazyflow":
        key = "swarm.spares" if scenario.swarm.spares else "simulator.engine: crazyflow"
        raise InputError(f"{key} is for drones. Start from the scenario crazyflie.")


def _check_drones(scenario: Scenario) -> None:
    robot, safety, simulator = scenario.robot, scenario.safety, scenario.simulator
    needs = {
        "three numbers in arena.size": scenario.dimension == 3,
        "arena.boundary: walls": scenario.arena.boundary == "walls",
        "a list of names, with no kinds and no *": not (scenario.kinds or scenario.is_open),
        "a robot.radius, and safety.collision_filter": robot.radius and safety.collision_filter,
        "robot.command_frame: world": robot.command_frame == "world",
        f"a control.rate of at least {_SLOWEST_RATE}": scenario.control.rate >= _SLOWEST_RATE,
        "fewer swarm.spares than drones": scenario.swarm.spares < scenario.robot_count,
        "topics.command in the form {name}/cmd_full_state": (
            "{name}" in scenario.topics.command.rpartition("/")[0]
        ),
        "poses in the frame that the drones fly in, so no odometry and no tracker keys": (
            scenario.tracker == TrackerSettings() and not scenario.topics.pose_kind.has_own_origin
        ),
        "a simulator.engine other than mujoco": simulator.engine != "mujoco",
        "a simulator.mishap of poses, not of wheels": simulator.mishap not in _WHEEL_MISHAPS,
    }
    for need, is_met in needs.items():
        if not is_met:
            raise InputError(
                f"topics.layout is crazyswarm2, which needs {need}. See the scenario crazyflie."
            )
