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
