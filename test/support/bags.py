"""Other people's bags, written by rosbags alone, and ways to look at what is read from them."""

from functools import cache
from types import SimpleNamespace

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from swarm_density_control.messages.poses import encode_poses
from swarm_density_control.recording.source import open_recording
from swarm_density_control.scenario.pose_types import POSE_STAMPED

EPOCH = 1_700_000_000
TF = "tf2_msgs/msg/TFMessage"
NAMED_POSES = "motion_capture_tracking_interfaces/msg/NamedPoseArray"
RIGID_BODIES = "mocap4r2_msgs/msg/RigidBodies"
MODEL_STATES = "gazebo_msgs/msg/ModelStates"
_DEFINITIONS = {
    MODEL_STATES: "string[] name\ngeometry_msgs/Pose[] pose\ngeometry_msgs/Twist[] twist",
    TF: "geometry_msgs/TransformStamped[] transforms",
    NAMED_POSES: "std_msgs/Header header\nNamedPose[] poses",
    "motion_capture_tracking_interfaces/msg/NamedPose": "string name\ngeometry_msgs/Pose pose",
    RIGID_BODIES: "std_msgs/Header header\nuint32 frame_number\nRigidBody[] rigidbodies",
    "mocap4r2_msgs/msg/RigidBody": "string rigid_body_name\nMarker[] markers\n"
    "geometry_msgs/Pose pose",
    "mocap4r2_msgs/msg/Marker": "int8 id_type\nint32 marker_index\nstring marker_name\n"
    "geometry_msgs/Point translation",
}


@cache
def types(ros1=False):
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    for name, text in _DEFINITIONS.items():
        if name not in store.types:
            store.register(get_types_from_msg(text, name))
    return store


def make(type_name, *fields):
    return types().types[
        type_name.replace("/", "/msg/") if "/msg/" not in type_name else type_name
    ](*fields)


def serialize(message):
    return bytes(types().serialize_cdr(message, message.__msgtype__))


def nanoseconds(seconds):
    return round(seconds * 1e6) * 1000


def header(stamp, frame):
    time = make("builtin_interfaces/Time", *divmod(nanoseconds(stamp), 10**9))
    return make("std_msgs/Header", time, frame)


def turn(yaw):
    return make("geometry_msgs/Quaternion", 0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2))


def pose(x, y, yaw=0.0):
    return make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, 0.0), turn(yaw))


def tf_message(time, *links, topic="/tf"):
    """Each link is (parent, child, x, y, yaw)."""
    transforms = [
        make(
            "geometry_msgs/TransformStamped",
            header(time, parent),
            child,
            make("geometry_msgs/Transform", make("geometry_msgs/Vector3", x, y, 0.0), turn(yaw)),
        )
        for parent, child, x, y, yaw in links
    ]
    return topic, TF, time, serialize(make(TF, transforms))


def pose_message(topic, time, x, y=0.0, yaw=0.0, stamp=None, kind=POSE_STAMPED, frame="map"):
    stamp = nanoseconds(time if stamp is None else stamp)
    (payload,) = encode_poses(kind, stamp, frame, np.array([[x, y, 0]]), np.array([yaw]))
    return topic, kind, time, payload


def write_bag(path, messages, storage="mcap", compression=None):
    """Each message is (topic, type, seconds, CDR payload). Returns the path to open."""
    ros1 = storage == "ros1"
    if ros1:
        path = path.with_suffix(".bag")
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(
            path, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()]
        )
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
            )
    connections = {}
    with writer:
        for topic, kind, time, payload in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=types(ros1))
            data = types().cdr_to_ros1(payload, kind) if ros1 else payload
            writer.write(connections[topic], nanoseconds(time), data)
    return path


def read_all(path, scenario=None, rows=100_000, **options):
    """A recording's description, with its chunks joined into `poses`, `commands` and `roles`."""
    with open_recording(path, scenario, **options) as recording:
        chunks = list(recording.chunks(rows))
    whole = SimpleNamespace(**vars(recording), chunks=chunks, said=" ".join(recording.notes))
    for part in ("poses", "commands", "roles"):
        pieces = [vars(getattr(chunk, part)) for chunk in chunks]
        columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
        setattr(whole, part, SimpleNamespace(**columns))
    return whole


def table_of(recording):
    """Rows of time, robot, x, y, z and heading."""
    poses = recording.poses
    return np.column_stack([poses.time, poses.robot, poses.position, poses.heading])


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
