"""The controller, armed, and simulated robots."""

from launch.actions import DeclareLaunchArgument

from launch import Action, LaunchDescription
from swarm_density_control.ros.launching import Setup, describe, switch


def actions(setup: Setup) -> list[Action]:
    controller = {"safety.start_armed": True, "use_sim_time": setup.publishes_clock()}
    return [
        setup.node("swarm_simulator"),
        setup.node("swarm_controller", controller),
        *setup.rviz(),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(
        actions,
        DeclareLaunchArgument("scenario", default_value="demo", description="A name or a path."),
        switch("localhost", True, "Keep the nodes away from the network, and so from real robots."),
    )
