"""Solid things in SDF, and a robot that is made of them from its kind's sizes."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from swarm_density_control.errors import InputError
from swarm_density_control.platforms.base import part
from swarm_density_control.platforms.table import PLATFORMS
from swarm_density_control.scenario.sections.robot import RobotSettings
from swarm_density_control.simulation.physics_model import Chassis


def robot_model(robot: RobotSettings, colour: str) -> Element:
    """The body that the robot's platform names."""
    if not (body := PLATFORMS[robot.model].body):
        raise InputError(
            f"robot.model is {robot.model}, for which no body can be made. "
            "Give a Gazebo model of it with --model."
        )
    return part(__package__, body)(Chassis.of(robot), colour)


def glider(chassis: Chassis, colour: str) -> Element:
    """A disc that glides in any direction."""
    return ElementTree.fromstring(f"""
          <model>
            <link name="base_link"><gravity>false</gravity>{_hull(chassis, colour)}</link>
            <plugin filename="gz-sim-velocity-control-system"
                    name="gz::sim::systems::VelocityControl"/>
          </model>""")


def two_wheeler(chassis: Chassis, colour: str) -> Element:
    """It has the proportions of the robot in MuJoCo."""
    radius, wheel, mass = chassis.radius, chassis.wheel_radius, chassis.mass
    body = _hull(chassis, colour)
    for name, ahead, lift in (("caster", -0.75, 0), ("skid", 0.75, 0.02)):
        pose = f"{ahead * radius} 0 {wheel / 2 + lift * radius} 0 0 0"
        body += solid(name, pose, _sphere(wheel / 2), "0.15 0.15 0.15", friction=0)
    wheels = "".join(
        f"""
        <link name="{side}_wheel">
          <pose>0 {sign * chassis.track_width / 2} {wheel} 0 0 0</pose>
          {_inertial(mass / 10, wheel, "0 0 0")}
          {solid("tyre", "0 0 0 0 0 0", _sphere(wheel), "0.15 0.15 0.15", friction=1)}
        </link>
        <joint name="{side}" type="revolute">
          <parent>base_link</parent><child>{side}_wheel</child><axis><xyz>0 1 0</xyz></axis>
        </joint>"""
        for side, sign in (("left", 1), ("right", -1))
    )
    return ElementTree.fromstring(f"""
      <model>
        <link name="base_link">{body}</link>{wheels}
        <plugin filename="gz-sim-diff-drive-system" name="gz::sim::systems::DiffDrive">
          <left_joint>left</left_joint><right_joint>right</right_joint>
          <wheel_separation>{chassis.track_width}</wheel_separation>
          <wheel_radius>{wheel}</wheel_radius>
          <max_linear_acceleration>3</max_linear_acceleration>
          <min_linear_acceleration>-3</min_linear_acceleration>
          <odom_publish_frequency>1</odom_publish_frequency>
        </plugin>
      </model>""")


def _hull(chassis: Chassis, colour: str) -> str:
    radius, wheel = chassis.radius, chassis.wheel_radius
    hull = _cylinder(radius, radius / 2)
    body = _inertial(chassis.mass, radius, f"{-0.1 * radius} 0 {wheel}")
    body += solid("hull", f"0 0 {wheel + radius / 4} 0 0 0", hull, colour, friction=0.2)
    front = f"{0.55 * radius} 0 {wheel + radius / 2} 0 0 0"
    return body + visual("front", front, _sphere(0.22 * radius), "1 1 1")


def solid(name: str, pose: str, shape: str, colour: str, friction: float, paint: str = "") -> str:
    """Something that is seen and that collides. A contact has the lower of its two frictions."""
    return f"""
      <collision name="{name}">
        <pose>{pose}</pose><geometry>{shape}</geometry>
        <surface><friction><ode><mu>{friction}</mu><mu2>{friction}</mu2></ode></friction></surface>
      </collision>{visual(f"{name}_visual", pose, shape, colour, paint)}"""


def visual(name: str, pose: str, shape: str, colour: str, paint: str = "") -> str:
    """`paint` is the file of a picture that covers it."""
    picture = (
        f"<pbr><metal><albedo_map>{paint}</albedo_map>"
        "<metalness>0</metalness><roughness>1</roughness></metal></pbr>"
    )
    return f"""
      <visual name="{name}">
        <pose>{pose}</pose><geometry>{shape}</geometry>
        <material>
          <ambient>{colour} 1</ambient><diffuse>{colour} 1</diffuse>{picture if paint else ""}
        </material>
      </visual>"""


def _inertial(mass: float, radius: float, position: str) -> str:
    moments = "".join(f"<i{axis}>{0.3 * mass * radius**2}</i{axis}>" for axis in ("xx", "yy", "zz"))
    return (
        f"<inertial><pose>{position} 0 0 0</pose><mass>{mass}</mass>"
        f"<inertia>{moments}</inertia></inertial>"
    )


def _cylinder(radius: float, length: float) -> str:
    return f"<cylinder><radius>{radius}</radius><length>{length}</length></cylinder>"


def _sphere(radius: float) -> str:
    return f"<sphere><radius>{radius}</radius></sphere>"
