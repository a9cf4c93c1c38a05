"""What a scenario must say before it drives real robots. A simulation can do without."""

from swarm_density_control.phrases import listing
from swarm_density_control.scenario.old_saves import is_old_save
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part


def why_not_real_robots(scenario: Scenario) -> str:
    """Why this scenario must not drive real robots, and the fix. Empty if it may."""
    parts = real_part(scenario).parts
    keys = [part.key("robot.radius") for part in parts if not part.scenario.has_radius]
    if not keys:
        return ""
    about_old_zero = " An earlier release saved this file, so a 0 needs 'format_version: 2' too."
    return (
        f"{listing(keys)} {'is' if len(keys) == 1 else 'are'} not set, so nothing would keep real "
        "robots apart, and they are not driven. Set the radius in metres of a disc that holds the "
        "whole robot, or 0 for points that may overlap."
    ) + about_old_zero * is_old_save(scenario.written)


def missing_map(scenario: Scenario) -> str:
    """Why real robots must wait for the walls, and the fix. Empty if they need not."""
    arena, topic = scenario.arena, scenario.topics.map
    if not topic or arena.received or arena.map:
        return ""
    return (
        f"no usable map has come on the topic {topic}, so the robots could hit its walls. Start "
        "the map's publisher, or name the map's file in arena.map. If the floor is clear, remove "
        "topics.map."
    )
