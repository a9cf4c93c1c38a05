"""The controller alone, for real robots. It waits for swarm/arm unless the scenario arms it.

Drones also get their guard.
"""

from launch import Action, LaunchDescription
from launch.actions import DeclareLaunchArgument

from swarm_density_control.platforms.table import companions_of
from swarm_density_control.ros.nodes.arguments import ONLY_REAL
from swarm_density_control.ros.tools.launching import Setup, describe, record_argument, switch


def actions(setup: Setup) -> list[Action]:
    setup.realm_flags = [ONLY_REAL]
    use_sim_time = setup.is_on("use_sim_time")
    # Left false, it does not overrule a scenario file that sets it.
    clock = {"use_sim_time": True} if use_sim_time else None
    scenario = setup.scenario()
    names = ["swarm_controller", *companions_of(scenario)]
    nodes = [setup.node(name, clock, extra="fast") for name in names]
    return [*nodes, *setup.recorder_and_viewers(scenario, use_sim_time)]


def generate_launch_description() -> LaunchDescription:
    return describe(
        actions,
        DeclareLaunchArgument("scenario", description="A name or a path."),
        record_argument(),
        switch("use_sim_time", False, "Follow /clock, for a simulator of your own."),
    )
