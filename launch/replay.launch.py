"""A controller fed from a recording, under NAMESPACE/replay and so away from real robots."""

import atexit
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import mkdtemp

from launch import Action, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, Shutdown

from swarm_density_control.extras import python_with
from swarm_density_control.recording.source import open_recording
from swarm_density_control.ros.tools.launching import Setup, describe, switch
from swarm_density_control.ros.tools.replay_plan import replay_namespace
from swarm_density_control.ros.tools.replay_rosbag2 import bag_play, has_plugins_for
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.scenario.schema import Scenario


def actions(setup: Setup) -> list[Action]:
    given = setup.scenario() if setup.arguments["scenario"] else None
    inner = {**setup.arguments, "namespace": replay_namespace(setup.arguments["namespace"])}
    can_use_rosbag2 = find_spec("ros2bag") and python_with("bags") == sys.executable
    players = with_rosbag2(setup, given, inner) if can_use_rosbag2 else []
    return [*(players or [with_our_player(setup)]), *Setup(inner).rviz(given or Scenario())]


def with_our_player(setup: Setup) -> Action:
    arguments = setup.arguments
    words = [f"--speed={arguments['speed']}"]
    words += [f"--scenario={arguments['scenario']}"] * bool(arguments["scenario"])
    words += ["--loop"] * setup.is_on("loop")
    python = setup.python_for_view()
    words += ["--view"] * bool(python)
    words += ["--network"] * (not setup.is_on("localhost"))
    python = python or python_with("bags") or sys.executable
    return setup.command("replay", *words, arguments["recording"], python=python)


def with_rosbag2(setup: Setup, given: Scenario | None, inner: dict[str, str]) -> list[Action]:
    """Nothing, if it cannot play this recording."""
    arguments = setup.arguments
    with open_recording(arguments["recording"], given) as recording:
        real, speed = given or recording.scenario, float(arguments["speed"])
        way = real and bag_play(recording, real, arguments["namespace"], speed, setup.is_on("loop"))
        if not (way and has_plugins_for(recording.path)):
            return []
        command, scenario = way
        file = Path(mkdtemp(prefix="swarm_"), "scenario.yaml")
        atexit.register(shutil.rmtree, file.parent)
        save_scenario(scenario, file)
    replay = Setup({**inner, "scenario": str(file), "rviz": "false", "record": "false"})
    return [
        replay.node("swarm_controller", {"use_sim_time": True}),
        *replay.recorder_and_viewers(scenario),
        ExecuteProcess(
            cmd=command, additional_env=setup.environment, output="screen", on_exit=Shutdown()
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(
        actions,
        DeclareLaunchArgument("recording", description="A bag or a CSV."),
        DeclareLaunchArgument("scenario", default_value="", description="Unset: the recording's."),
        DeclareLaunchArgument("speed", default_value="1", description="Times real time."),
        switch("loop", False, "Start again at the end."),
        switch("localhost", True, "Keep the replay and its /clock away from the network."),
    )
