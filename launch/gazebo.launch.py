"""Gazebo, its bridge to ROS, and an armed controller on simulated time."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from ament_index_python import get_packages_with_prefixes
from launch import Action, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, Shutdown
from launch_ros.actions import Node

from swarm_density_control.errors import InputError
from swarm_density_control.gazebo.export import BRIDGE, SCENARIO, WORLD, write_gazebo
from swarm_density_control.ros.tools.launching import Setup, describe, record_argument, switch
from swarm_density_control.scenario.files import load_scenario


def actions(given: Setup) -> list[Action]:
    if not shutil.which("gz") or "ros_gz_bridge" not in get_packages_with_prefixes():
        raise InputError(
            "This needs `gz`, from Gazebo Harmonic or later, and ros_gz_bridge. "
            "Install ros-$ROS_DISTRO-ros-gz, or on Humble ros-humble-ros-gzharmonic."
        )
    folder, notes = _files(given)
    setup = Setup({**given.arguments, "scenario": str(folder / SCENARIO)})
    namespace = setup.arguments["namespace"]
    # Gazebo knows no ROS domains or namespaces, so two launches would drive each other's robots.
    own = f"swarm_{os.environ.get('ROS_DOMAIN_ID') or 0}_{namespace.strip('/')}".rstrip("_")
    environment = {**setup.environment, "GZ_PARTITION": os.environ.get("GZ_PARTITION", own)}
    if setup.is_on("localhost"):
        environment["GZ_IP"] = "127.0.0.1"
    options = {"additional_env": environment, "output": "screen"}
    server = ["gz", "sim", "-s", "-r", str(folder / WORLD)]
    window = ExecuteProcess(cmd=["gz", "sim", "-g"], name="gazebo_window", **options)
    return [
        *(LogInfo(msg=note) for note in notes),
        LogInfo(msg=f"To use Gazebo's own tools, set GZ_PARTITION={environment['GZ_PARTITION']}."),
        *setup.recorder_and_viewers(setup.scenario(), use_sim_time=True),
        ExecuteProcess(cmd=server, name="gazebo", on_exit=Shutdown(), **options),
        *([window] if setup.is_on("gui") else []),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=namespace,
            parameters=[{"config_file": str(folder / BRIDGE)}],
            on_exit=Shutdown(),
            **options,
        ),
        setup.node(
            "swarm_controller", {"safety.start_armed": True, "use_sim_time": True}, extra="fast"
        ),
    ]


def _files(setup: Setup) -> tuple[Path, list[str]]:
    """The folder that `swarm-density gazebo` wrote, or else a temporary one; and any notes."""
    source = Path(setup.arguments["scenario"]).expanduser().absolute()
    folder = source.parent if source.name == SCENARIO else source
    models = [model for model in setup.arguments["model"].split(",") if model]
    if all((folder / name).is_file() for name in (WORLD, BRIDGE, SCENARIO)):
        if models:
            raise InputError(f"{folder} has its robots already. Leave model:= out.")
        return folder, []
    folder = Path(tempfile.mkdtemp(prefix="swarm_gazebo_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder, write_gazebo(load_scenario(setup.arguments["scenario"]), models, folder)


def generate_launch_description() -> LaunchDescription:
    has_screen = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    return describe(
        actions,
        DeclareLaunchArgument(
            "scenario",
            default_value="turtlebot3",
            description="A name, a path, or a folder that `swarm-density gazebo` wrote.",
        ),
        DeclareLaunchArgument(
            "model",
            default_value="",
            description="Your own SDF model, or several as KIND=FILE,KIND=FILE.",
        ),
        switch("gui", has_screen, "Open Gazebo's window."),
        record_argument(),
        switch("localhost", True, "Keep the nodes and Gazebo away from the network."),
    )
