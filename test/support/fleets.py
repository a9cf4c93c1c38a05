"""Mixed fleets for tests."""

from swarm_density_control.scenario.files import scenario_from

MOCAP = {"topics.pose": "{name}/pose", "topics.pose_type": "geometry_msgs/msg/PoseStamped"}


def kind(name, names, **keys):
    """A kind's keys, with `robot_radius` for `robot.radius`."""
    values = {key.replace("_", ".", 1): value for key, value in keys.items()}
    return {f"kinds.{name}.{key}": value for key, value in {"names": names, **values}.items()}


def turtlebots(burgers=("tb3_0", "tb3_1", "tb3_2"), creates=("tb4_0", "tb4_1")):
    """Burgers on Twist and TurtleBot4s on TwistStamped, under motion capture, with no guard."""
    return {
        "arena.size": [5.0, 4.0],
        "target.kind": "gaussian",
        "target.sigma": 0.5,
        "control.law": "density",
        "control.rest": False,
        "control.switching_rate": 2,
        "swarm.follower_motion": "onboard",
        "control.rate": 10,
        "control.gain": 0.5,
        "safety.latency": 0.1,
        "safety.margin": 0.08,
        **kind("burger", list(burgers), preset="turtlebot3", **_tracked()),
        **kind("create", list(creates), preset="turtlebot4", **_tracked()),
        "kinds.burger.topics.command": "{name}/cmd_vel",
        "kinds.burger.topics.command_type": "geometry_msgs/msg/Twist",
    }


def mixed(changes=(), **names):
    return scenario_from(turtlebots(**names) | dict(changes))


def _tracked():
    return {key.replace(".", "_"): value for key, value in MOCAP.items()}
