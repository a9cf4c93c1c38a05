"""Which law suits a swarm, and which keys mean nothing under the one that is chosen."""

from collections.abc import Iterator

from swarm_density_control.design.watch import patrol_advice
from swarm_density_control.laws.patrol.watch import is_patrol
from swarm_density_control.laws.table import LAWS
from swarm_density_control.scenario.herding import has_herd
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import TeamPart, teams_of

# Up to this many robots, a kernel is too wide to see a thin shape.
_FEW = 100


def suitable_law(scenario: Scenario) -> str:
    if is_patrol(scenario):
        return scenario.control.law
    if has_herd(scenario):
        return "herd"
    is_restless = scenario.swarm.diffusion > 0 or scenario.interaction.kind != "none"
    is_many = scenario.present_count > _FEW or scenario.robot_count > LAWS["transport"].most_robots
    return "density" if is_many or is_restless or scenario.control.adapt else "transport"


def law_advice(scenario: Scenario) -> str:
    return "\n".join(map(_advice_for, teams_of(scenario)))


def _advice_for(team: TeamPart) -> str:
    scenario = team.scenario
    user = f"Team {team.name}" if team.name else "This scenario"
    if is_patrol(scenario):
        return f"{user} {patrol_advice(scenario)}"
    best, chosen = suitable_law(scenario), scenario.control.law
    if best == "herd":
        reason = "Robots that flee are brought onto a target by the herding law"
    elif best == "transport":
        reason = "A swarm this small forms the crispest shapes, soonest, under the transport law"
    elif scenario.present_count > _FEW:
        reason = "A swarm this large suits the paper's law, which sees it as a density"
    else:
        reason = "Robots that wander, drift or interact suit the paper's law, which allows for that"
    if best == chosen:
        return f"{reason}. {user} uses it."
    return f"{reason}. {user} uses {chosen}: to change, set {team.key('control.law')}={best}."


def law_warnings(scenario: Scenario) -> Iterator[str]:
    control, swarm, law = scenario.control, scenario.swarm, scenario.control.law
    if law == "density":
        return
    is_commanded = swarm.follower_motion == "commanded" and not has_herd(scenario)
    for is_set, key in (
        (control.adapt, "control.adapt"),
        (control.switching == "paper", "control.switching"),
        (is_commanded and swarm.diffusion, "The commanded wander of swarm.diffusion"),
        (is_commanded and scenario.interaction.kind != "none", "A commanded interaction.kind"),
    ):
        if is_set:
            yield (
                f"{key} belongs to the paper's law, and does nothing under control.law: {law}. "
                "Remove it, or use control.law: density."
            )
    if law in ("assignment", "lloyd") and scenario.battery.aware:
        yield f"battery.aware does nothing under control.law: {law}, in which every robot leads."
    if (law not in LAWS or is_patrol(scenario)) and control.rest:
        yield f"control.rest does nothing under control.law: {law}, which never says it is done."


def has_theory(scenario: Scenario) -> bool:
    """Whether any robot is under the paper's law, of which alone its theory speaks."""
    return any(team.scenario.control.law == "density" for team in teams_of(scenario))
