"""What the launch files share."""

import sys
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from swarm_density_control.errors import InputError
from swarm_density_control.messages.layout import command_topics
from swarm_density_control.recording.rosbags_check import require_rosbags
from swarm_density_control.ros.io.transport import check_count
from swarm_density_control.ros.tools.processes import localhost_environment
from swarm_density_control.scenario.files import find_scenario, load_scenario, shipped_scenarios
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

PACKAGE = "swarm_density_control"


class Setup:
    """The arguments of one launch, and nodes that follow them."""

    def __init__(self, arguments: Mapping[str, str]) -> None:
        self.arguments = arguments
        self.environment = localhost_environment() if self.is_on("localhost") else {}

    def is_on(self, argument: str) -> bool:
        value = self.arguments.get(argument, "false")
        if value.lower() not in ("true", "false"):
            raise InputError(f"{argument} is {value!r}, but it must be true or false.")
        return value.lower() == "true"

    def scenario(self) -> Scenario:
        """Checked before any node starts, or each of them would give the same complaint."""
        scenario = load_scenario(self.arguments["scenario"])
        Target.of(scenario)
        check_count(command_topics(scenario).names)
        return scenario

    def node(
        self,
        executable: str,
        parameters: Mapping[str, Any] | None = None,
        arguments: Sequence[str] = (),
        is_vital: bool = True,
    ) -> Node:
        """The launch ends with a vital node, so that nothing runs on half a system."""
        return Node(
            package=PACKAGE,
            executable=executable,
            namespace=self.arguments["namespace"],
            arguments=list(arguments),
            # As an argument, launch_ros passes the file on unread, and the node explains any fault.
            ros_arguments=[
                "--params-file",
                str(find_scenario(self.arguments["scenario"]).resolve()),
            ],
            parameters=[dict(parameters)] if parameters else None,
            additional_env=self.environment,
            output="screen",
            on_exit=Shutdown() if is_vital else None,
        )

    def command(self, name: str, *words: str, is_vital: bool = True) -> ExecuteProcess:
        """`swarm-density NAME`, in the launch's namespace."""
        namespace = f"--namespace={self.arguments['namespace']}"
        return ExecuteProcess(
            cmd=[sys.executable, "-m", PACKAGE, name, namespace, *words],
            name=f"swarm_{name}",
            additional_env=self.environment,
            output="screen",
            on_exit=Shutdown() if is_vital else None,
        )

    def recorder_and_viewers(self, scenario: Scenario, use_sim_time: bool = False) -> list[Any]:
        """The recorder, the live view and RViz, if asked for. The swarm runs on if one fails."""
        actions = self.rviz(scenario)
        if bag := self._bag():
            clock = {"use_sim_time": True} if use_sim_time else None
            actions.append(self.node("swarm_recorder", clock, [str(bag)], is_vital=False))
        if self.is_on("view"):
            actions.append(self.command("view", self.arguments["scenario"], is_vital=False))
        return actions

    def rviz(self, scenario: Scenario) -> list[Any]:
        if not self.is_on("rviz"):
            return []
        config = shipped_scenarios()["demo"].with_name("swarm.rviz")
        return [
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=self.arguments["namespace"],
                arguments=["-d", str(config), "-f", scenario.topics.frame or "world"],
                additional_env=self.environment,
            )
        ]

    def _bag(self) -> Path | None:
        """Checked now: an experiment should not start only to go unrecorded."""
        record = self.arguments.get("record", "false")
        if record.lower() == "false":
            return None
        require_rosbags()
        dated = f"recording-{datetime.now():%Y%m%d-%H%M%S}"
        path = Path(dated if record.lower() == "true" else record).expanduser().absolute()
        if path.exists():
            raise InputError(
                f"{path} exists already, and a recording is never overwritten. Choose another name."
            )
        return path


def switch(name: str, default: bool, description: str) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(name, default_value=str(default).lower(), description=description)


def record_argument() -> DeclareLaunchArgument:
    return switch("record", False, "A new folder to record into, or true for a dated one.")


def describe(actions: Callable[[Setup], list[Any]], *arguments: Any) -> LaunchDescription:
    """A launch description with `namespace:=`, `view:=`, `rviz:=` and the given arguments."""

    def start(context: LaunchContext) -> list[Any]:
        return actions(Setup(context.launch_configurations))

    return LaunchDescription(
        [
            *arguments,
            DeclareLaunchArgument("namespace", default_value="", description="Moves every topic."),
            switch("view", False, "Also serve the live view."),
            switch("rviz", False, "Also start RViz."),
            OpaqueFunction(function=start),
        ]
    )
