"""The controller, armed, and simulated robots."""

from launch import Action, LaunchDescription
from launch.actions import DeclareLaunchArgument

from swarm_density_control.ros.nodes.arguments import ONLY_SIMULATED
from swarm_density_control.ros.tools.launching import Setup, describe, record_argument, switch


def actions(setup: Setup) -> list[Action]:
    setup.realm_flags = [ONLY_SIMULATED]
    scenario = setup.scenario()
    use_sim_time = scenario.simulator.publish_clock or setup.is_on("use_sim_time")
    uses_physics = scenario.simulator.engine == "mujoco"
    return [
        *setup.recorder_and_viewers(scenario, use_sim_time),
        setup.node(
            "swarm_simulator",
            {"simulator.publish_clock": use_sim_time},
            extra="physics" if uses_physics else "fast",
        ),
        setup.node(
            "swarm_controller",
            {"safety.start_armed": True, "use_sim_time": use_sim_time},
            extra="fast",
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(
        actions,
        DeclareLaunchArgument("scenario", default_value="demo", description="A name or a path."),
        record_argument(),
        switch("use_sim_time", False, "Have the simulator publish /clock, and follow that."),
        switch("localhost", True, "Keep the nodes away from the network, and so from real robots."),
    )
