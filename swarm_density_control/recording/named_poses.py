"""Lists of named bodies: Crazyswarm2's NamedPoseArray, mocap4r2's RigidBodies, and ModelStates.

Their layouts differ between releases, so the definition in the bag is used where there is one.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from swarm_density_control.messages.cdr import NANOSECONDS
from swarm_density_control.recording.storage.scan import Topic

_NEXT = "=" * 80 + "\nMSG: {package}/"
# The list's field, the name's field, and a definition for bags that hold none, such as Humble's.
_LAYOUTS = {
    "NamedPoseArray": (
        "poses",
        "name",
        f"""std_msgs/Header header\nNamedPose[] poses
{_NEXT}NamedPose\nstring name\ngeometry_msgs/Pose pose""",
    ),
    "RigidBodies": (
        "rigidbodies",
        "rigid_body_name",
        f"""std_msgs/Header header\nuint32 frame_number\nRigidBody[] rigidbodies
{_NEXT}RigidBody\nstring rigid_body_name\nMarker[] markers\ngeometry_msgs/Pose pose
{_NEXT}Marker\nint8 id_type\nint32 marker_index\nstring marker_name
geometry_msgs/Point translation""",
    ),
    "ModelStates": (
        "pose",
        "name",
        "string[] name\ngeometry_msgs/Pose[] pose\ngeometry_msgs/Twist[] twist",
    ),
}


def is_named_list(type_name: str) -> bool:
    return type_name.rpartition("/")[2] in _LAYOUTS


def named_poses(
    topic: Topic, arrival: float, payload: bytes
) -> tuple[float, str, list[str], list[float]]:
    """The stamp, frame, names and seven numbers a name. `ValueError` if they cannot be read."""
    list_field, name_field, _ = _LAYOUTS[topic.type.rpartition("/")[2]]
    try:
        message = _decoder(topic.type, topic.definition, topic.encoding)(payload, topic.type)
        bodies = getattr(message, list_field)
        if not hasattr(message, "header"):  # Gazebo's, whose names are a list of their own.
            pairs = zip(message.name, bodies, strict=True)
            return arrival, "world", message.name, [n for _, pose in pairs for n in _numbers(pose)]
        names = [getattr(body, name_field) for body in bodies]
        numbers = [number for body in bodies for number in _numbers(body.pose)]
        stamp = message.header.stamp
        return stamp.sec + stamp.nanosec / NANOSECONDS, message.header.frame_id, names, numbers
    except Exception as error:  # rosbags raises many types on a payload that does not fit.
        raise ValueError(str(error)) from None


def _numbers(pose: Any) -> tuple[float, ...]:
    point, turn = pose.position, pose.orientation
    return point.x, point.y, point.z, turn.x, turn.y, turn.z, turn.w


@lru_cache(8)
def _decoder(type_name: str, definition: str, encoding: str) -> Callable[[bytes, str], Any]:
    from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

    package, _, kind = type_name.split("/")
    store = get_typestore(Stores.ROS1_NOETIC if encoding == "ros1" else Stores.ROS2_JAZZY)
    types = {}
    if "\nIDL: " in definition:
        for part in definition.split("=" * 80 + "\n")[1:]:
            types.update(get_types_from_idl(part.partition("\n")[2]))
    else:
        types = get_types_from_msg(
            definition or _LAYOUTS[kind][2].format(package=package), type_name
        )
    store.register({name: fields for name, fields in types.items() if name not in store.types})
    return store.deserialize_ros1 if encoding == "ros1" else store.deserialize_cdr
