"""The arena as an SDF world: its floor, its walls, and the target painted on the floor."""

from collections.abc import Iterable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from PIL import Image

from swarm_density_control.arrays import Floats
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fields.grid import Grid
from swarm_density_control.fields.track import world_of
from swarm_density_control.gazebo.bodies import solid
from swarm_density_control.report.palette import OBSTACLE_COLOUR, TARGET_COLOUR, rgb
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.physics_model import fence, steps_per_period
from swarm_density_control.targets.target import Target

# Gazebo gives the world's name as the frame of the poses.
FRAME = "map"
FLOOR_FILE = "floor.png"
_FLOOR_PIXELS = 512
# So high that each wheel's own friction decides. ROBOTIS's Burger skids on a floor with 1.
_FLOOR_FRICTION = 100


def world_text(scenario: Scenario, robots: Iterable[Element]) -> str:
    world, plan, radius = world_of(scenario), FloorPlan.of(scenario), scenario.bulkiest.radius
    middle, size = _numbers(world.center), _numbers(world.size)
    plane = f"<plane><normal>0 0 1</normal><size>{size}</size></plane>"
    boxes = [*(np.array(fence(world.size / 2, radius / 2)) + world.center)]
    boxes += [*plan.boxes()] if plan else []
    walls = "".join(
        solid(
            f"wall_{number}", f"{_numbers((lower + upper) / 2)} {radius} 0 0 0",
            f"<box><size>{_numbers(upper - lower)} {2 * radius}</size></box>",
            sdf_colour(OBSTACLE_COLOUR), friction=0.2,
        )
        for number, (lower, upper) in enumerate(boxes)
    )  # fmt: skip
    floor = solid("floor", f"{middle} 0 0 0 0", plane, "1 1 1", _FLOOR_FRICTION, FLOOR_FILE)
    systems = "".join(
        f'<plugin filename="gz-sim-{file}-system" name="gz::sim::systems::{name}"/>'
        for file, name in (
            ("physics", "Physics"),
            ("user-commands", "UserCommands"),
            ("scene-broadcaster", "SceneBroadcaster"),
        )
    )
    # No robot's name can hold the hyphen of the scenery's.
    root = ElementTree.fromstring(f"""
      <sdf version="1.9">
        <world name="{FRAME}">
          <physics name="default" type="ignored">
            <max_step_size>{scenario.period / steps_per_period(scenario)}</max_step_size>
            <real_time_factor>{scenario.simulator.speed}</real_time_factor>
          </physics>
          {systems}
          <scene><ambient>0.6 0.6 0.6 1</ambient><grid>false</grid></scene>
          <light name="the-sun" type="directional">
            <direction>0.3 0.4 -1</direction><diffuse>0.8 0.8 0.8 1</diffuse>
            <cast_shadows>true</cast_shadows>
          </light>
          <model name="the-arena">
            <static>true</static><link name="floor">{floor}</link><link name="walls">{walls}</link>
          </model>
        </world>
      </sdf>""")
    root[0].extend(robots)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode") + "\n"


def floor_picture(scenario: Scenario) -> Image.Image:
    """The target as it is at the start. One on a track has no width, and is left out."""
    shade = np.zeros((_FLOOR_PIXELS, _FLOOR_PIXELS))
    if not scenario.arena.track_center:
        density = Target.of(scenario).density(Grid(world_of(scenario), shade.shape))
        shade = density.T[::-1] / max(density.max(), 2 * density.mean())
    colours = 255 + shade[..., None] * np.subtract(rgb(TARGET_COLOUR), 255)
    return Image.fromarray(colours.astype(np.uint8))


def sdf_colour(colour: str) -> str:
    return _numbers(np.divide(rgb(colour), 255))


def _numbers(values: Floats) -> str:
    return " ".join(f"{value:.10g}" for value in values)
