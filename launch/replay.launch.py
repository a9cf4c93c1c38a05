"""A controller fed from a recording, under NAMESPACE/replay and so away from real robots."""

import sys

from launch import Action, LaunchDescription
from launch.actions import DeclareLaunchArgument

from swarm_density_control.extras import python_with
from swarm_density_control.ros.tools.launching import Setup, describe, switch
from swarm_density_control.ros.tools.replay_plan import replay_namespace
from swarm_density_control.scenario.schema import Scenario


def actions(setup: Setup) -> list[Action]:
    scenario = setup.scenario() if setup.arguments["scenario"] else Scenario()
    inner = {**setup.arguments, "namespace": replay_namespace(setup.arguments["namespace"])}
    return [player(setup), *Setup(inner).rviz(scenario)]


def player(setup: Setup) -> Action:
    arguments = setup.arguments
    words = [f"--speed={arguments['speed']}"]
    words += [f"--scenario={arguments['scenario']}"] * bool(arguments["scenario"])
    words += ["--loop"] * setup.is_on("loop")
    python = setup.python_for_view()
    words += ["--view"] * bool(python)
    words += ["--network"] * (not setup.is_on("localhost"))
    python = python or python_with("bags") or sys.executable
    return setup.command("replay", *words, arguments["recording"], python=python)


def generate_launch_description() -> LaunchDescription:
    return describe(
        actions,
        DeclareLaunchArgument("recording", description="A bag or a CSV."),
        DeclareLaunchArgument("scenario", default_value="", description="Unset: the recording's."),
        DeclareLaunchArgument("speed", default_value="1", description="Times real time."),
        switch("loop", False, "Start again at the end."),
        switch("localhost", True, "Keep the replay and its /clock away from the network."),
    )
