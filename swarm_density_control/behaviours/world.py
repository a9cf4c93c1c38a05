"""What changes during a run."""

from dataclasses import dataclass

from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.laws.resolution import resolve
from swarm_density_control.scenario.mission_rules import check_charge
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import TeamPart, teams_of
from swarm_density_control.targets.target import Target, targets_of, whole_target


@dataclass(frozen=True)
class World:
    """Who is present, the map and the targets, as they are between two live changes.

    scenario: the settings, with the live keys as they are now.
    teams, targets: by team number. Each team's scenario has its bandwidth and grid filled in.
    target: the shape of the whole swarm.
    """

    scenario: Scenario
    floor_plan: FloorPlan | None
    teams: dict[int, TeamPart]
    targets: dict[int, Target]
    target: Target

    @classmethod
    def of(cls, scenario: Scenario, known: dict[int, Target] | None = None) -> "World":
        """Reads the targets' files, but for the teams whose target is already `known`."""
        parts = teams_of(scenario)
        targets = targets_of(parts, known or {})
        errands = [step.figure.errand for target in targets.values() for step in target.steps]
        check_charge(scenario, errands)
        teams = {
            part.number: part._replace(scenario=resolve(part.scenario, targets[part.number]))
            for part in parts
        }
        if not scenario.teams:
            (scenario,) = (team.scenario for team in teams.values())
        whole = whole_target(scenario, parts, targets)
        return cls(scenario, FloorPlan.of(scenario), teams, targets, whole)

    def changed(self, scenario: Scenario, reread: bool = False) -> "World":
        """An unchanged target is kept, unless `reread` asks for its file to be read again."""
        kept = {
            part.number: self.targets[part.number]
            for part in teams_of(scenario)
            if part.number in self.teams
            and part.scenario.target == self.teams[part.number].scenario.target
        }
        return World.of(scenario, {} if reread else kept)

    def begins_a_sequence(self, before: "World") -> bool:
        """Whether a team has been given a new one, which must start at its first step.

        All teams share one clock, so that cannot be while another team's target is moving.
        """
        kept = [target for target in self.targets.values() if target in before.targets.values()]
        was = {
            n: (target.settings.kind, target.settings.file) for n, target in before.targets.items()
        }
        return not any(target.moves for target in kept) and any(
            target.steps and was.get(number) != ("sequence", target.settings.file)
            for number, target in self.targets.items()
        )
