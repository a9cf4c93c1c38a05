"""The controller alone, for real robots. It waits for swarm/arm unless the scenario arms it."""

from launch import Action, LaunchDescription
from launch.actions import DeclareLaunchArgument

from swarm_density_control.ros.tools.launching import Setup, describe, record_argument


def actions(setup: Setup) -> list[Action]:
    controller = setup.node("swarm_controller", extra="fast")
    return [controller, *setup.recorder_and_viewers(setup.scenario())]


def generate_launch_description() -> LaunchDescription:
    return describe(
        actions,
        DeclareLaunchArgument("scenario", description="A name or a path."),
        record_argument(),
    )
