"""What the launch files share."""

from collections.abc import Callable, Mapping
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from swarm_density_control.ros.processes import localhost_environment
from swarm_density_control.scenario.files import find_scenario, load_scenario, shipped_scenarios

PACKAGE = "swarm_density_control"


class Setup:
    """The arguments of one launch, and nodes that follow them."""

    def __init__(self, context: LaunchContext) -> None:
        self.arguments: Mapping[str, str] = context.launch_configurations

    def is_on(self, argument: str) -> bool:
        return self.arguments.get(argument, "false").lower() == "true"

    def node(self, executable: str, parameters: Mapping[str, Any] | None = None) -> Node:
        """One of our nodes. The launch ends with it, so that nothing runs on half a system."""
        return Node(
            package=PACKAGE,
            executable=executable,
            namespace=self.arguments["namespace"],
            # As an argument, launch_ros passes the file on unread, and the node explains any fault.
            ros_arguments=[
                "--params-file",
                str(find_scenario(self.arguments["scenario"]).resolve()),
            ],
            parameters=[dict(parameters)] if parameters else None,
            additional_env=self._environment(),
            output="screen",
            on_exit=Shutdown(),
        )

    def publishes_clock(self) -> bool:
        return load_scenario(self.arguments["scenario"]).simulator.publish_clock

    def rviz(self) -> list[Node]:
        if not self.is_on("rviz"):
            return []
        config = shipped_scenarios()["demo"].with_name("swarm.rviz")
        frame = load_scenario(self.arguments["scenario"]).topics.frame or "world"
        return [
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=self.arguments["namespace"],
                arguments=["-d", str(config), "-f", frame],
                additional_env=self._environment(),
            )
        ]

    def _environment(self) -> dict[str, str]:
        return localhost_environment() if self.is_on("localhost") else {}


def switch(name: str, default: bool, description: str) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(name, default_value=str(default).lower(), description=description)


def describe(actions: Callable[[Setup], list[Any]], *arguments: Any) -> LaunchDescription:
    """A launch description with `namespace:=`, `rviz:=` and the given arguments."""
    return LaunchDescription(
        [
            *arguments,
            DeclareLaunchArgument("namespace", default_value="", description="Moves every topic."),
            switch("rviz", False, "Also start RViz."),
            OpaqueFunction(function=lambda context: actions(Setup(context))),
        ]
    )
