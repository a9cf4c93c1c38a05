"""Topics for RViz and Foxglove, built only while something subscribes."""

import math
from itertools import product

import numpy as np
from geometry_msgs.msg import Point, Vector3
from numpy.typing import NDArray
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import to_world, world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.state import Obstacles, Role, SwarmState
from swarm_density_control.messages.clouds import encode_cloud
from swarm_density_control.messages.layout import in_3d
from swarm_density_control.report.outlines import rings
from swarm_density_control.report.palette import (
    ALERT_COLOUR,
    FLAT,
    LOW,
    TEAM,
    VIRTUAL,
    as_virtual,
    looks_of,
    looks_with,
    rgb,
    sample_of,
)
from swarm_density_control.scenario.reserve import reserve_of
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.team_labels import team_labels
from swarm_density_control.targets.scores import Scorer

PERIOD = 0.2
# Markers are Python objects, and building them holds up the control loop.
_MOST_ROBOTS = 2000
_MOST_ARROWS = 50
_NAMESPACES = {LOW: "low", FLAT: "flat", **{role.value: role.name.lower() for role in Role}}
_FIELD_POINT = np.dtype([(name, "<f4") for name in ("x", "y", "z", "intensity")])


class RvizTopics:
    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node = node
        self._scenario = scenario
        self._markers = node.create_publisher(MarkerArray, "swarm/markers", 1)
        self._density = node.create_publisher(PointCloud2, "swarm/density", 1)
        self._target = node.create_publisher(PointCloud2, "swarm/target", 1)
        self._floor_plan = node.create_publisher(PointCloud2, "swarm/floor_plan", 1)
        labels = team_labels(scenario)
        self._looks = looks_with(labels, scenario.virtual_count)
        self._namespaces = _NAMESPACES | {
            TEAM + at: f"team/{label}" for at, label in enumerate(labels)
        }
        self._namespaces |= {
            VIRTUAL + look: f"virtual/{name}" for look, name in self._namespaces.items()
        }
        self._shown = sample_of(scenario, _MOST_ROBOTS)
        dot = float(world_of(scenario).size.max()) / 150
        widths = Fleet(scenario).each(lambda kind: 2 * kind.robot.radius or dot)
        self._sizes = np.broadcast_to(widths, scenario.robot_count)

    @property
    def is_watched(self) -> bool:
        publishers = (self._markers, self._density, self._target, self._floor_plan)
        return any(publisher.get_subscription_count() for publisher in publishers)

    def publish(
        self,
        scorer: Scorer,
        state: SwarmState,
        role: Integers,
        frame: str,
        plan: FloorPlan | None = None,
        team: Integers | None = None,
    ) -> None:
        """The target is shown at the time that the scorer was last given."""
        now = self._node.get_clock().now()
        if self._markers.get_subscription_count():
            header = Header(stamp=now.to_msg(), frame_id=frame)
            looks = looks_of(role, state.charge, reserve_of(self._scenario), team)
            looks = as_virtual(looks, self._scenario.real_count)
            markers = self._bodies(header, state.position, looks) + self._arrows(header, state)
            markers.append(_obstacles(header, state.obstacles))
            self._markers.publish(MarkerArray(markers=markers))
        if self._density.get_subscription_count():
            points = self._field_points(scorer, scorer.densities(state.position)[0])
            self._density.publish(encode_cloud(now.nanoseconds, frame, points))
        if self._target.get_subscription_count():
            points = self._field_points(scorer, scorer.target)
            self._target.publish(encode_cloud(now.nanoseconds, frame, points))
        if self._floor_plan.get_subscription_count():
            shape = scorer.grid.shape
            blocked = plan.covers(shape) if plan else np.zeros(shape)
            points = self._field_points(scorer, blocked.astype(float))
            self._floor_plan.publish(encode_cloud(now.nanoseconds, frame, points))

    def _bodies(self, header: Header, position: Floats, look: Integers) -> list[Marker]:
        shown = self._shown
        position, look, sizes = in_3d(position[shown]), look[shown], self._sizes[shown]
        is_known = np.isfinite(position).all(axis=1)
        markers = []
        for (number, size), kind in product(enumerate(np.unique(sizes).tolist()), self._looks):
            points = position[is_known & (look == kind) & (sizes == size)].tolist()
            markers.append(
                Marker(
                    header=header,
                    ns=self._namespaces[kind],
                    id=number,
                    type=Marker.SPHERE_LIST,
                    action=Marker.ADD if points else Marker.DELETE,
                    scale=Vector3(x=size, y=size, z=size),
                    color=_colour(self._looks[kind].colour),
                    points=[Point(x=x, y=y, z=z) for x, y, z in points],
                )
            )
        return markers

    def _arrows(self, header: Header, state: SwarmState) -> list[Marker]:
        """Headings, which show at a glance when a tracker has a robot facing the wrong way."""
        if state.heading is None:
            return []
        robots = np.flatnonzero(np.isfinite(state.heading + state.position[:, 0]))
        robots = robots[robots < self._scenario.real_count]
        markers = []
        for robot in robots.tolist() if len(robots) <= _MOST_ARROWS else ():
            arrow = Marker(header=header, ns="heading", id=robot, type=Marker.ARROW)
            arrow.lifetime.sec = 1  # Its robot may leave.
            size = float(self._sizes[robot])
            arrow.scale = Vector3(x=size, y=size / 8, z=size / 8)
            arrow.color = ColorRGBA(r=0.2, g=0.2, b=0.2, a=1.0)
            place, facing = arrow.pose.position, arrow.pose.orientation
            place.x, place.y, place.z = in_3d(state.position[[robot]])[0].tolist()
            half_turn = state.heading[robot] / 2
            facing.z, facing.w = math.sin(half_turn), math.cos(half_turn)
            markers.append(arrow)
        return markers

    def _field_points(self, scorer: Scorer, field: Floats) -> NDArray[np.void]:
        """The cells that hold a visible share of a density, as points with an intensity."""
        cells = np.nonzero(field > field.max() / 20)
        centres = np.column_stack(
            [x[i] for x, i in zip(scorer.grid.coordinates, cells, strict=True)]
        )
        points = np.empty(len(centres), _FIELD_POINT)
        points["x"], points["y"], points["z"] = in_3d(to_world(self._scenario, centres)).T
        points["intensity"] = field[cells]
        return points


def _obstacles(header: Header, obstacles: Obstacles | None) -> Marker:
    """A ring around each thing that the robots keep off."""
    lines = rings(obstacles).reshape(-1, 3).tolist()
    return Marker(
        header=header,
        ns="obstacles",
        type=Marker.LINE_LIST,
        action=Marker.ADD if lines else Marker.DELETE,
        scale=Vector3(x=0.01),
        color=_colour(ALERT_COLOUR),
        points=[Point(x=x, y=y, z=z) for x, y, z in lines],
    )


def _colour(colour: str) -> ColorRGBA:
    red, green, blue = (level / 255 for level in rgb(colour))
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)
