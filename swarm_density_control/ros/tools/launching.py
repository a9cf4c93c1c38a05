"""What the launch files share."""

import sys
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from ament_index_python import PackageNotFoundError, get_package_prefix
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.logging import get_logger
from launch_ros.actions import Node

from swarm_density_control.errors import InputError
from swarm_density_control.extras import missing_extra, python_with
from swarm_density_control.links.table import link_for
from swarm_density_control.ros.io.transport import check_count
from swarm_density_control.ros.nodes.arguments import LONGEST_WIND_DOWN
from swarm_density_control.ros.tools.processes import localhost_environment
from swarm_density_control.scenario.files import find_scenario, load_scenario
from swarm_density_control.scenario.presets import shipped_scenarios
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target

PACKAGE = "swarm_density_control"


class Setup:
    """The arguments of one launch, and nodes that follow them.

    realm_flags: what binds each node to real robots, or to simulated ones.
    """

    def __init__(self, arguments: Mapping[str, str]) -> None:
        self.arguments = arguments
        self.realm_flags: list[str] = []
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
        check_count(link_for(scenario).commands.names)
        return scenario

    def parameters(self) -> list[str]:
        """As an argument, launch_ros passes the file on unread, and the node explains any fault."""
        return ["--params-file", str(find_scenario(self.arguments["scenario"]).resolve())]

    def node(
        self,
        executable: str,
        parameters: Mapping[str, Any] | None = None,
        arguments: Sequence[str] = (),
        extra: str = "",
    ) -> Node:
        """The launch ends with this node, so that nothing runs on half a system.

        It runs in the active virtual environment if only that has the `extra`.
        """
        program: dict[str, Any] = {"package": PACKAGE, "executable": executable}
        if (python := python_with(extra) if extra else None) not in (None, sys.executable):
            program = {"executable": python, "exec_name": executable}
            arguments = [
                "-m",
                f"{PACKAGE}.ros.nodes.{executable.removeprefix('swarm_')}",
                *arguments,
            ]
        return Node(
            **program,
            namespace=self.arguments["namespace"],
            arguments=[*arguments, *self.realm_flags],
            ros_arguments=self.parameters(),
            parameters=[dict(parameters)] if parameters else None,
            additional_env=self.environment,
            output="screen",
            on_exit=Shutdown(),
            sigterm_timeout=str(LONGEST_WIND_DOWN + 5),
        )

    def command(self, name: str, *words: str, python: str, is_vital: bool = True) -> ExecuteProcess:
        """`swarm-density NAME`, in the launch's namespace."""
        namespace = f"--namespace={self.arguments['namespace']}"
        return self._process(name, [python, "-m", PACKAGE, name, namespace, *words], is_vital)

    def recorder_and_viewers(self, scenario: Scenario, use_sim_time: bool = False) -> list[Any]:
        """The recorder, the live view and RViz, if asked for. The swarm runs on if one fails."""
        return [*self._recorder(use_sim_time), *self._view(use_sim_time), *self.rviz(scenario)]

    def rviz(self, scenario: Scenario) -> list[Any]:
        if not self.is_on("rviz"):
            return []
        try:
            program = Path(get_package_prefix("rviz2"), "lib/rviz2/rviz2")
        except PackageNotFoundError:
            _warn("rviz2 is not installed, so RViz stays closed. `rosdep install` adds it.")
            return []
        config = shipped_scenarios()["demo"].with_name("swarm.rviz")
        opener = [sys.executable, "-m", f"{PACKAGE}.ros.tools.open_rviz", scenario.topics.frame]
        return [
            self._process("rviz", [*opener, str(program), "-d", str(config), *self._ros_args()])
        ]

    def python_for_view(self) -> str | None:
        """None if the view is not wanted, or cannot be had; then a warning says why."""
        if not self.is_on("view"):
            return None
        if not (python := python_with("view")):
            _warn(f"The launch goes on with no view. {missing_extra('view', 'view:=true')}")
        return python

    def _view(self, use_sim_time: bool) -> list[Any]:
        if python := self.python_for_view():
            clock = ["--set=simulator.publish_clock=true"] * use_sim_time
            words = [self.arguments["scenario"], *clock]
            return [self.command("view", *words, python=python, is_vital=False)]
        return []

    def _recorder(self, use_sim_time: bool) -> list[Any]:
        """Checked now: an experiment should not start only to go unrecorded."""
        if not (bag := self._bag()):
            return []
        if not (python := python_with("bags")):
            raise InputError(missing_extra("bags", "record:="))
        clock = ["-p", "use_sim_time:=true"] * use_sim_time
        node = [python, "-m", f"{PACKAGE}.ros.nodes.recorder", str(bag), *self.realm_flags]
        return [self._process("recorder", [*node, *self._ros_args(), *self.parameters(), *clock])]

    def _ros_args(self) -> list[str]:
        return ["--ros-args", "-r", f"__ns:=/{self.arguments['namespace'].strip('/')}"]

    def _process(self, name: str, words: list[str], is_vital: bool = False) -> ExecuteProcess:
        return ExecuteProcess(
            cmd=words,
            name=f"swarm_{name}",
            additional_env=self.environment,
            output="screen",
            on_exit=Shutdown() if is_vital else None,
        )

    def _bag(self) -> Path | None:
        record = self.arguments.get("record", "false")
        if record.lower() == "false":
            return None
        dated = f"recording-{datetime.now():%Y%m%d-%H%M%S}"
        path = Path(dated if record.lower() == "true" else record).expanduser().absolute()
        if path.exists():
            raise InputError(
                f"{path} exists already, and a recording is never overwritten. Choose another name."
            )
        return path


def _warn(message: str) -> None:
    get_logger(PACKAGE).warning(message)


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
