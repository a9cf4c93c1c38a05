"""Writes the three files that fit each other: the world, the bridge's and the scenario."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import yaml

from swarm_density_control.errors import InputError
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.contacts import ContactCounter
from swarm_density_control.gazebo import models
from swarm_density_control.gazebo.bodies import robot_model
from swarm_density_control.gazebo.world import (
    FLOOR_FILE,
    FRAME,
    floor_picture,
    sdf_colour,
    world_text,
)
from swarm_density_control.phrases import listing
from swarm_density_control.report.palette import SERIES_COLOURS
from swarm_density_control.scenario.closing import expected
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.scenario.keys import SETTINGS, values_of, with_values
from swarm_density_control.scenario.pose_types import POSE_STAMPED
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part
from swarm_density_control.simulation.physics_model import MAX_ROBOTS
from swarm_density_control.simulation.placement import start_poses

WORLD, BRIDGE, SCENARIO = "world.sdf", "bridge.yaml", "scenario.yaml"
_TWIST = "geometry_msgs/msg/Twist"
# No real robot has these topics, so a rehearsal cannot move one.
_TOPICS = {
    "topics.layout": "per_robot",
    "topics.frame": FRAME,
    "topics.pose": "gazebo/{name}/pose",
    "topics.pose_type": POSE_STAMPED,
    "topics.command": "gazebo/{name}/cmd_vel",
    "topics.command_type": _TWIST,
    "topics.role": "gazebo/{name}/role",
}
# Gazebo's poses need no correction, and its robots take commands in their own frames.
_AS_BY_DEFAULT = ("topics.start_poses", "tracker.", "robot.command_frame")
_NOT_MODELLED = (
    "topics.battery", "topics.obstacles", "topics.scan", "topics.hazards", "topics.reading",
    "docks.", "simulator.", "plant.",
)  # fmt: skip
_KEPT = ("simulator.start_positions", "simulator.speed", "simulator.engine")


def write_gazebo(scenario: Scenario, model_files: Sequence[str], folder: Path) -> list[str]:
    """Each model is `FILE` or `KIND=FILE`. Gives a note on each thing that Gazebo leaves out."""
    whole = expected(scenario)
    scenario = real_part(whole)
    _check_modelled(scenario)
    position, heading = start_poses(scenario, np.random.default_rng(scenario.seed))
    present = Fleet(scenario).present
    overlaps = ContactCounter(world_of(scenario), Fleet(scenario).radius)
    overlaps.update(np.where(present[:, None], position, np.nan))
    if overlaps.count:
        raise InputError(
            "Gazebo's bodies are solid, but robots start in each other or not inside the walls. "
            "Change simulator.start_positions or topics.start_poses."
        )
    fitted, notes = _fitted(whole)
    names, starts = scenario.robot_names, np.column_stack([position, heading]).tolist()
    robots = [
        models.placed(model, names[row], starts[row], scenario.control.rate)
        for part, model in zip(scenario.parts, _models(scenario, model_files, notes), strict=True)
        for row in range(part.rows.start, part.rows.stop)
        if present[row]
    ]
    floor_picture(scenario).save(folder / FLOOR_FILE)
    (folder / WORLD).write_text(world_text(scenario, robots), encoding="utf-8")
    bridge = _bridge([robot.attrib["name"] for robot in robots])
    (folder / BRIDGE).write_text(yaml.safe_dump(bridge, sort_keys=False), encoding="utf-8")
    save_scenario(fitted, folder / SCENARIO)
    with (folder / SCENARIO).open("a", encoding="utf-8") as file:
        file.write("    use_sim_time: true\n")
    return list(dict.fromkeys(notes))


def _check_modelled(scenario: Scenario) -> None:
    if scenario.pose_dimension != 2:
        reason = "the world is a flat floor. Give arena.size two lengths"
    elif world_of(scenario).periodic:
        reason = "a floor cannot wrap around. Set arena.boundary to walls"
    elif not scenario.bulkiest.radius:
        reason = "every robot there needs a body. Set robot.radius"
    elif not np.all(np.isfinite(Fleet(scenario).max_speed)):
        reason = "every robot there needs a top speed. Set robot.max_speed"
    elif not 0 < scenario.present_count <= MAX_ROBOTS:
        reason = f"a world takes 1 to {MAX_ROBOTS} robots. Change swarm.count"
    elif "world" in scenario.robot_names:
        reason = "SDF reserves the name 'world'. Rename that robot"
    else:
        return
    raise InputError(f"This scenario cannot run in Gazebo, because {reason}.")


def _models(scenario: Scenario, choices: Sequence[str], notes: list[str]) -> list[Element]:
    """One for each kind."""
    kinds = [kind.name for kind in scenario.kinds]
    files: dict[str, str] = {}
    for choice in choices:
        kind, equals, file = choice.partition("=")
        if not equals or Path(choice).exists():
            kind, file = "", choice
        elif kind not in kinds:
            known = f"Its kinds are {', '.join(kinds)}" if kinds else "Give only the file"
            raise InputError(f"The model {choice} is for a kind that the scenario lacks. {known}.")
        if kind in files:
            raise InputError(f"{files[kind]} and {file} are both for the same robots. Give one.")
        files[kind] = file
    return [
        models.read_model(Path(file), part.scenario.robot, notes)
        if (file := files.get(part.name, files.get("", "")))
        else robot_model(part.scenario.robot, sdf_colour(colour))
        for part, colour in zip(scenario.parts, cycle(SERIES_COLOURS))
    ]


def _fitted(scenario: Scenario) -> tuple[Scenario, list[str]]:
    fixed = {
        **_TOPICS,
        "swarm.follower_motion": "commanded",
        # The view and `calibrate` then follow /clock too.
        "simulator.publish_clock": True,
    }
    changes: dict[str, Any] = {}
    left_out = []
    for key, value in values_of(scenario).items():
        own = key.split(".", 2)[-1] if key.startswith("kinds.") else key
        if own in fixed:
            changes[key] = fixed[own]
        elif own.startswith(_AS_BY_DEFAULT + _NOT_MODELLED) and own not in _KEPT:
            changes[key] = SETTINGS[own].default
            left_out += [own] * (own.startswith(_NOT_MODELLED) and value != changes[key])
    note = f"Left out, as the world has no such thing: {listing(list(dict.fromkeys(left_out)))}."
    return with_values(scenario, changes), [note] * bool(left_out)


def _bridge(names: Sequence[str]) -> list[dict[str, str]]:
    """The entries of a `ros_gz_bridge` configuration. Relative names follow its namespace."""
    rows = [("/clock", f"/world/{FRAME}/clock", "rosgraph_msgs/msg/Clock", "Clock", "GZ_TO_ROS")]
    for name in names:
        pose, command = (_TOPICS[f"topics.{key}"].format(name=name) for key in ("pose", "command"))
        rows.append((pose, models.pose_topic(name), POSE_STAMPED, "Pose", "GZ_TO_ROS"))
        rows.append((command, models.command_topic(name), _TWIST, "Twist", "ROS_TO_GZ"))
    return [
        {
            "ros_topic_name": ros_topic,
            "gz_topic_name": gz_topic,
            "ros_type_name": ros_type,
            "gz_type_name": f"gz.msgs.{gz_type}",
            "direction": direction,
        }
        for ros_topic, gz_topic, ros_type, gz_type, direction in rows
    ]
