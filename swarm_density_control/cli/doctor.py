"""`swarm-density doctor`."""

import argparse

from swarm_density_control.cli import common
from swarm_density_control.fleet.roster import UNPLACED
from swarm_density_control.links.realms import REAL
from swarm_density_control.phrases import listing
from swarm_density_control.ros.tools.processes import require_ros
from swarm_density_control.scenario.closing import only
from swarm_density_control.scenario.real_robots import why_not_real_robots
from swarm_density_control.scenario.virtual import real_part

HELP = "Look at the live ROS graph, and say what each robot is missing. Exits 1 if any is."
_MOST_ROBOTS_LISTED = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    common.add_namespace_argument(parser)
    common.add_seconds_argument(parser, default=4)


def run(args: argparse.Namespace) -> int:
    scenario = real_part(common.scenario_in(args))
    require_ros()
    from swarm_density_control.ros.nodes.runtime import ros_session
    from swarm_density_control.ros.tools.doctor import examine
    from swarm_density_control.ros.tools.roll_call import realms_present, roll_call

    with ros_session() as session:
        realm, *others = realms_present(session, scenario, args.namespace)
        if realm != REAL:
            print(f"No real robot was found. This is about the {realm.kind} ones.")
        elif others:
            print("A simulator also has these robots. This is about the real ones.")
        names, unplaced = roll_call(session, scenario, args.namespace, realm)
        for name in unplaced:
            print(f"{name}: pose: {UNPLACED}")
        if not names:
            print(f"No robot that fits {listing(scenario.given_names)} is ready.")
            print("Check topics.pose, ROS_DOMAIN_ID and --namespace.")
            return 1
        scenario = only(scenario, names)
        findings = examine(session, scenario, args.namespace, realm, args.seconds)
    if realm == REAL and (reason := why_not_real_robots(scenario)):
        findings.shared.append(f"scenario: {reason}")
    for problem in findings.shared:
        print(f"all robots: {problem}")
    count = scenario.robot_count
    lists_everyone = count <= _MOST_ROBOTS_LISTED and not findings.shared
    for robot in range(count) if lists_everyone else sorted(findings.robots)[:_MOST_ROBOTS_LISTED]:
        for problem in findings.robots.get(robot, ["ok"]):
            print(f"{scenario.robot_name(robot)}: {problem}")
    for remark in findings.remarks[:_MOST_ROBOTS_LISTED]:
        print(f"remark: {remark}")
    ready = 0 if findings.shared else count - len(findings.robots)
    count += len(unplaced)
    print(f"{ready:,} of {count:,} robots are ready.")
    if not ready and not findings.heard_poses:
        print("If nothing was found, check ROS_DOMAIN_ID and --namespace.")
    return 0 if ready == count else 1
