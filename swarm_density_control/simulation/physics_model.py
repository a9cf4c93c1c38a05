"""A scenario's robots and walls as a MuJoCo model. Writing one needs no MuJoCo."""

import math
from itertools import starmap
from typing import NamedTuple

import numpy as np

from swarm_density_control.arrays import Floats
from swarm_density_control.errors import InputError
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.track import world_of
from swarm_density_control.platforms.table import platform_of
from swarm_density_control.scenario.fleet_rules import check_each_kind
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.sections.robot import RobotSettings

MAX_ROBOTS = 500
FLOOR_PIXELS = 256
_RADII = (0.02, 1.0)
# In radii per second. Faster robots skid.
_MAX_SPEED = 20
_LONGEST_STEP = 0.005
# A robot of this radius weighs 1 kg, as a TurtleBot3 Burger does.
_RADIUS_OF_ONE_KG = 0.125
# The time in which a motor closes in on its speed, and the most that two give the robot, in m/s².
_MOTOR_TIME = 0.02
_MOTOR_ACCELERATION = 3.0


class Chassis(NamedTuple):
    """One robot's sizes, in metres."""

    radius: float
    track_width: float
    wheel_radius: float

    @classmethod
    def of(cls, robot: RobotSettings) -> "Chassis":
        return cls(robot.radius, robot.track_width or 1.3 * robot.radius, 0.27 * robot.radius)

    @property
    def mass(self) -> float:
        return (self.radius / _RADIUS_OF_ONE_KG) ** 3

    @property
    def motor_inertia(self) -> float:
        """As large as the load's, which keeps the wheels from chattering."""
        return self.mass / 2 * self.wheel_radius**2


def chassis_of(scenario: Scenario) -> list[Chassis]:
    """One for each robot."""
    kinds = [part.scenario for part in scenario.parts]
    return [Chassis.of(kind.robot) for kind in kinds for _ in range(kind.robot_count)]


def check_modelled(scenario: Scenario) -> None:
    """Refuse what two-wheeled robots on a floor cannot do."""
    check_each_kind(scenario, _check_kind)
    if scenario.robot_count > MAX_ROBOTS:
        _refuse(f"it takes at most {MAX_ROBOTS} robots. Lower swarm.count")


def _check_kind(scenario: Scenario) -> None:
    _refuse(_unmodelled(scenario))


def _refuse(reason: str | None) -> None:
    if reason:
        raise InputError(
            f"simulator.engine is mujoco, but {reason}, or set simulator.engine to kinematic."
        )


def _unmodelled(scenario: Scenario) -> str | None:
    robot, swarm, plant = scenario.robot, scenario.swarm, scenario.plant
    if "mujoco" not in platform_of(scenario).plants:
        return "it models only two-wheeled robots on a floor. Set robot.model to unicycle"
    if not _RADII[0] <= robot.radius <= _RADII[1]:
        return (
            f"it needs bodies of {_RADII[0]:g} to {_RADII[1]:g} m. Set robot.radius in that range"
        )
    if not 0.5 <= Chassis.of(robot).track_width / robot.radius <= 2:
        return "the wheels do not fit the body. Make robot.track_width 0.5 to 2 times robot.radius"
    if robot.max_speed > _MAX_SPEED * robot.radius:
        return (
            f"robots this small would skid. Keep robot.max_speed to {_MAX_SPEED * robot.radius:g}"
        )
    if world_of(scenario).periodic:
        return "a floor cannot wrap around. Set arena.boundary to walls"
    wanders = (plant.leader_diffusion, plant.follower_diffusion, plant.non_plastic_diffusion)
    has_own_motion = swarm.diffusion or any(wanders) or scenario.interaction.kind != "none"
    if swarm.follower_motion == "onboard" and (has_own_motion or scenario.arena.track_center):
        return "its robots move only as commanded. Set swarm.follower_motion to commanded"
    return None


def steps_per_period(scenario: Scenario) -> int:
    """Enough that no robot moves more than a twentieth of its radius in one."""
    robots = [part.scenario.robot for part in scenario.parts]
    longest = min(_LONGEST_STEP, *(robot.radius / robot.max_speed / 20 for robot in robots))
    return math.ceil(scenario.period / longest)


def model_text(scenario: Scenario, plan: FloorPlan | None) -> str:
    """MJCF, about the middle of the arena.

    The floor is geom 0. Robot i is body 1 + 3i, its wheels come next, and their motors are 2i
    (left) and 2i + 1. Wheels and casters touch only the floor, and hulls everything else.
    """
    world, radius = world_of(scenario), scenario.bulkiest.radius
    obstacles = plan.boxes() - world.center if plan else ()
    walls = "".join(
        f'<geom class="wall" pos="{_numbers(*(lower + upper) / 2, radius / 2)}" '
        f'size="{_numbers(*(upper - lower) / 2, radius / 2)}"/>'
        for lower, upper in (*fence(world.size / 2, radius), *obstacles)
    )
    robots = "".join(starmap(_robot, enumerate(chassis_of(scenario))))
    motors = "".join(starmap(_motors, enumerate(chassis_of(scenario))))
    return f"""
<mujoco>
  <compiler boundinertia="0" boundmass="0"/>
  <option timestep="{scenario.period / steps_per_period(scenario)}" integrator="implicitfast"
          cone="elliptic" impratio="10"/>
  <asset>
    <texture name="floor" type="2d" builtin="flat" width="{FLOOR_PIXELS}" height="{FLOOR_PIXELS}"/>
    <material name="floor" texture="floor" specular="0"/>
    <texture type="skybox" builtin="flat" rgb1="1 1 1" rgb2="1 1 1" width="4"/>
  </asset>
  <default>
    <geom contype="1" conaffinity="0" solref="0.01 1" rgba="0.15 0.15 0.15 1"/>
    <default class="wall">
      <geom type="box" contype="0" conaffinity="2" rgba="0.5 0.52 0.56 1"/>
    </default>
    <default class="hull">
      <geom type="cylinder" contype="2" conaffinity="2" friction="0.2" priority="1"/>
    </default>
    <default class="caster">
      <geom type="sphere" condim="1" priority="1"/>
    </default>
    <default class="wheel">
      <geom type="ellipsoid"/>
      <joint axis="0 1 0"/>
    </default>
  </default>
  <worldbody>
    <light directional="true" dir="0.3 0.4 -1" diffuse="0.35 0.35 0.35"/>
    <geom type="plane" size="{_numbers(*world.size / 2, 1)}" contype="0" conaffinity="1"
          material="floor" rgba="1 1 1 1"/>
    {walls}{robots}
  </worldbody>
  <actuator>{motors}</actuator>
</mujoco>"""


def _robot(index: int, chassis: Chassis) -> str:
    """Its origin is the middle of the axle. It rests on a caster, and may nod onto a skid."""
    radius, wheel, mass = chassis.radius, chassis.wheel_radius, chassis.mass
    wheels = "".join(
        f'<body pos="0 {sign * chassis.track_width / 2} 0" childclass="wheel">'
        f'<joint name="{side}_{index}" armature="{chassis.motor_inertia}"/>'
        f'<geom size="{wheel} {wheel / 3} {wheel}" mass="{mass / 100}"/></body>'
        for side, sign in (("left", 1), ("right", -1))
    )
    inertia = mass * radius**2 * np.array([0.15, 0.15, 0.25])
    return f"""
    <body pos="0 0 {wheel}">
      <freejoint/>
      <inertial pos="{-0.1 * radius} 0 0" mass="{mass}" diaginertia="{_numbers(*inertia)}"/>
      <geom name="hull_{index}" class="hull" pos="0 0 {0.25 * radius}"
            size="{radius} {0.25 * radius}"/>
      <geom class="caster" size="{wheel / 2}" pos="{-0.75 * radius} 0 {-wheel / 2}"/>
      <geom class="caster" size="{wheel / 2}" pos="{0.75 * radius} 0 {0.02 * radius - wheel / 2}"/>
      <site pos="{0.55 * radius} 0 {0.5 * radius}" size="{0.22 * radius}" rgba="1 1 1 1"/>
      {wheels}
    </body>"""


def _motors(index: int, chassis: Chassis) -> str:
    gain = 2 * chassis.motor_inertia / _MOTOR_TIME
    torque = 2 * chassis.motor_inertia * _MOTOR_ACCELERATION / chassis.wheel_radius
    return "".join(
        f'<velocity joint="{side}_{index}" kv="{gain}" forcerange="{-torque} {torque}"/>'
        for side in ("left", "right")
    )


def fence(half: Floats, thickness: float) -> list[tuple[Floats, Floats]]:
    """Four boxes around a rectangle about the origin."""
    outer = half + thickness
    sides = [
        (np.array([half[0], -outer[1]]), outer),
        (half * (-1, 1), np.array([half[0], outer[1]])),
    ]
    return [*sides, *((-upper, -lower) for lower, upper in sides)]


def _numbers(*values: float) -> str:
    return " ".join(str(float(value)) for value in values)
