"""The laws by name: ours, and those that installed packages offer."""

from importlib.metadata import entry_points

from swarm_density_control.errors import InputError
from swarm_density_control.laws.baselines import AssignmentLaw, LloydLaw
from swarm_density_control.laws.density.by_consensus import ConsensusLaw
from swarm_density_control.laws.density.law import DensityLaw
from swarm_density_control.laws.herd.law import HerdLaw
from swarm_density_control.laws.law import Law
from swarm_density_control.laws.own import OwnLaw, UserLaw
from swarm_density_control.laws.patrol.law import PatrolLaw
from swarm_density_control.laws.transport.law import TransportLaw
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.setting import suggestion
from swarm_density_control.scenario.team_rules import check_each_team
from swarm_density_control.targets.target import Target

ENTRY_POINTS = "swarm_density_control.laws"
LAWS: dict[str, type[Law]] = {
    "density": DensityLaw,
    "transport": TransportLaw,
    "assignment": AssignmentLaw,
    "lloyd": LloydLaw,
    "patrol": PatrolLaw,
    "herd": HerdLaw,
}


def law_for(
    scenario: Scenario, target: Target, own: UserLaw | None = None, current: Law | None = None
) -> Law:
    """The user's `own` law if there is one, and else the one that `control.law` names.

    The `current` law is kept if it still serves. The scenario has its bandwidth and grid filled in.
    """
    if own is not None and not callable(own):
        raise InputError(f"law is {own!r}, but it must be a function or a class.")
    installed = check_law(scenario) if own is None else None
    if current and current.serves(scenario, target):
        return current
    if scenario.radio.protocol == "consensus":
        if own is not None:
            raise InputError("A law of your own needs positions. Use radio.protocol: gossip.")
        return ConsensusLaw(scenario, target)
    if own is not None:
        return OwnLaw(scenario, target, own, getattr(own, "__name__", type(own).__name__))
    name = scenario.control.law
    return OwnLaw(scenario, target, installed, name) if installed else LAWS[name](scenario, target)


def check_laws(scenario: Scenario) -> None:
    """Refuse a law that cannot run, whichever team has it."""
    check_each_team(scenario, check_law)


def check_law(scenario: Scenario) -> UserLaw | None:
    """Refuse a `control.law` that cannot run. Gives the law if another package offers it."""
    name = scenario.control.law
    if name in LAWS:
        if (count := scenario.robot_count - len(scenario.outsiders)) > (
            limit := LAWS[name].most_robots
        ):
            raise InputError(
                f"control.law: {name} steers at most {limit:,} robots, and there are "
                f"{count:,}. Use the paper's law, control.law: density."
            )
        return None
    offered = {point.name: point for point in entry_points(group=ENTRY_POINTS)}
    if name not in offered:
        names = [*LAWS, *offered]
        raise InputError(
            f"control.law is {name!r}, but the laws are {', '.join(names)}."
            f"{suggestion(name, names)} Another must be installed as an entry point in the "
            f"group {ENTRY_POINTS}."
        )
    try:
        law: UserLaw = offered[name].load()
    except Exception as error:
        raise InputError(f"The law {name} could not be loaded: {error!r}.") from None
    return law
