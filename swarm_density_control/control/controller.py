"""From a trusted state to commands and roles."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swarm_density_control import behaviours, compiled
from swarm_density_control.allocator import keep_freed_memory
from swarm_density_control.arrays import Flags, Integers
from swarm_density_control.behaviours.docking.behaviour import Docking
from swarm_density_control.behaviours.home import Homes
from swarm_density_control.behaviours.plan import Behaviour, Plan
from swarm_density_control.behaviours.start_stop import StartStop
from swarm_density_control.behaviours.surveying import Surveying
from swarm_density_control.behaviours.teams import Teams
from swarm_density_control.behaviours.world import World
from swarm_density_control.control.state_check import checked_state
from swarm_density_control.control.watch import ShapeWatch
from swarm_density_control.errors import InputError
from swarm_density_control.fleet.state import Commands, ControlStatus, Obstacles, SwarmState
from swarm_density_control.laws.law import Law
from swarm_density_control.laws.own import UserLaw
from swarm_density_control.laws.table import law_for
from swarm_density_control.perception.readings.field import Field
from swarm_density_control.perception.readings.mesh import mesh_of
from swarm_density_control.platforms.base import part
from swarm_density_control.platforms.table import part_for_swarm
from swarm_density_control.safety.virtual import pilot_for
from swarm_density_control.scenario.keys import check_value, is_live, with_values, without_team
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.target import Target, with_array


class Prepared(NamedTuple):
    """A live change that is ready to be adopted: the new world, and each team's law for it.

    levels: in place of the laws, the changes of the floor and of the air, if there are both.
    """

    world: World
    laws: dict[int, Law]
    levels: tuple[Any, ...] = ()


class Controller:
    """The controller behind the ROS node, `simulate` and `analyze`.

    It reads no clock, and its randomness comes from the scenario's seed. A `law` of the
    user's own takes the place of `control.law`.
    """

    surveying: Surveying | None = None

    def __init__(self, scenario: Scenario, law: UserLaw | None = None) -> None:
        keep_freed_memory(scenario.robot_count)
        self._bandwidth_follows_count = scenario.is_open and not scenario.control.bandwidth
        self._own_law = law
        self.world, self._laws, _ = self._with_laws(World.of(scenario), {})
        compiled.load(scenario.robot_count, scenario.pose_dimension, scenario.bulkiest.radius > 0)
        self.pilot = pilot_for(self.scenario)
        # It outlasts `reset`, which brings no drone down.
        start_stop = part(behaviours.__name__, part_for_swarm(scenario, "start_stop"))
        self.start_stop: StartStop = start_stop(self.scenario)
        self.homes, self.watch = Homes(self.scenario), ShapeWatch(self.world)
        self.reset()

    @property
    def scenario(self) -> Scenario:
        return self.world.scenario

    @property
    def target(self) -> Target:
        return self.world.target

    @property
    def field(self) -> Field | None:
        """The map of what the robots' sensors read. None if they have none."""
        return self.surveying.survey.field if self.surveying else None

    @property
    def estimates(self) -> dict[str, Any]:
        """What `control.adapt` has learnt, by scenario key."""
        return self.teams.estimates

    @property
    def law_scores(self) -> dict[int, dict[str, float]]:
        """By team number, for the laws that keep scores of their own."""
        return {number: law.scores for number, law in self._laws.items() if law.scores}

    @property
    def law_failure(self) -> str:
        """Why the user's own law has stopped every robot, or nothing."""
        return self.teams.failure

    @property
    def warnings(self) -> list[str]:
        """What is wrong just now, in sentences."""
        return self.teams.warnings(self.role) + self.troubles

    @property
    def troubles(self) -> list[str]:
        """The warnings of the behaviours, such as why a drone has landed or a dock has failed."""
        return [text for behaviour in self._behaviours for text in behaviour.warnings()]

    @property
    def members(self) -> Integers | None:
        """Each robot's team number, if there are teams."""
        return self.teams.members

    @property
    def blocked(self) -> Flags:
        """Which robots the last step stopped for lack of a safe command."""
        return self.pilot.blocked

    @property
    def wedged(self) -> Flags:
        """Which real robots have drifted too much to fit through a passage, or to find a pad."""
        return self.pilot.wedges.is_wedged | (self.docking.lost if self.docking else False)

    def status(self, holds: Integers, causes: tuple[str, ...] = ()) -> ControlStatus:
        """What the last step has left, together with what only perception knows."""
        status = ControlStatus(self.time, holds, self.is_resting, causes, teams=self.members)
        if self.scenario.radio.is_on:
            status = replace(status, radio_rate=self.teams.bytes_sent * self.scenario.control.rate)
        for behaviour in self._behaviours:
            status = behaviour.reported(status)
        return status

    def reset(self) -> None:
        """Return to the initial roles, seed and time, with every robot at rest."""
        scenario = self.scenario
        self.time = 0.0
        self.teams = Teams(self.world, self._laws, self.pilot)
        self.role = self.teams.initial_roles()
        self.is_resting = False
        # Each may claim robots, and the teams get those that are left.
        self._behaviours: list[Behaviour] = [self.start_stop]
        self.docking: Docking | None = None
        if scenario.docks.listed or scenario.battery.retire:
            self.docking = Docking(scenario, self.target)
            self._behaviours.append(self.docking)
        self.surveying = None
        self._survey_if(scenario.has_readings or scenario.needs_readings)
        self.pilot.reset()

    def stand_by(self, state_now: Callable[[], SwarmState], dt: float) -> None:
        """In place of a step, while no robot is driven. It notes homes, readings and the shape.

        A large swarm's state is costly, so it is asked for only when it is needed.
        """
        if self.surveying:  # First, because only the first state has the new readings.
            self.surveying.seen(state_now(), dt)
        if self.homes.are_wanting:
            self._note_homes(state_now())
        if self.watch.is_due(dt):
            self._look(state_now())
        self.watch.try_again()

    def interrupt(self) -> None:
        """The robots have stopped without a step, so the next one starts from rest."""
        self.pilot.reset()
        for behaviour in self._behaviours:
            behaviour.interrupt()

    def release(self) -> list[int]:
        """Forgive the troubles that behaviours remember. Gives the robots that this frees."""
        return [robot for behaviour in self._behaviours for robot in behaviour.release()]

    def update(self, changes: Mapping[str, Any]) -> None:
        """Change live keys, such as the target's, by dotted key. A bad value changes nothing."""
        self.adopt(self.prepare_keys(changes))

    def set_target(self, array: ArrayLike) -> None:
        """Form a grid of densities, indexed [x, y, z] over the arena. A bad one changes nothing."""
        self.adopt(self.prepare(with_array(self.scenario, array)))

    def changed(self, changes: Mapping[str, Any]) -> Scenario:
        """The scenario with these changes, which must be to live keys."""
        for key, value in changes.items():
            check_value(key, value)
            if not is_live(key):
                raise InputError(f"{key} cannot change while running. Restart with the new value.")
        return with_values(self.scenario, changes)

    def prepare_keys(self, changes: Mapping[str, Any]) -> Prepared:
        return self.prepare(self.changed(changes), reread=names_a_file(changes))

    def prepare(self, scenario: Scenario, reread: bool = False) -> Prepared:
        """The slow half of a change. It alters nothing, so another thread may run it.

        An unchanged target is kept, unless `reread` asks for its file to be read again.
        """
        if self._bandwidth_follows_count and scenario.assumed_count != self.scenario.assumed_count:
            scenario = with_values(scenario, {"control.bandwidth": None})
        if self.surveying or scenario.needs_readings:
            mesh_of(scenario)  # It is cached, so that `adopt` need not make it.
        return self._with_laws(self.world.changed(scenario, reread), self._laws)

    def adopt(self, change: Prepared) -> None:
        """The quick half of a change."""
        before, (self.world, self._laws, _) = self.world, change
        self.teams.adopt(self.world, self._laws)
        self._follow(before)
        self._survey_if(self.scenario.needs_readings)
        if self.surveying:
            self.surveying.survey.follow(self.scenario)
        self.is_resting &= self.scenario == before.scenario
        if self.world.floor_plan is not before.floor_plan:
            self.pilot.set_floor_plan(self.world.floor_plan)

    def step(self, state: SwarmState, dt: float) -> Commands:
        """The commands and roles to hold for the next `dt` seconds."""
        if not 0 < dt < np.inf:
            raise InputError(f"dt is {dt}, but it must be a number of seconds above 0.")
        state, before = checked_state(state, self.scenario), self.time
        self._note_homes(state)
        if self.watch.is_due(dt):
            self._look(state)
        commands = self._step(state, dt)
        if self.time == before:  # The robots may not try.
            self.watch.try_again()
        self.time = self.watch.let_pass(before, self.time)
        return commands

    def _note_homes(self, state: SwarmState) -> None:
        self.homes.note(state)

    def _look(self, state: SwarmState) -> None:
        errands = self.docking.errands if self.docking else None
        self.watch.look(state, self.time, self.members, errands, self.homes.places)

    def _follow(self, before: World) -> None:
        """After a live change."""
        if self.world.begins_a_sequence(before):
            self.time = 0.0
        self.homes.follow(self.scenario)
        self.watch.follow(self.world, self.time)

    def _step(self, state: SwarmState, dt: float, below: Obstacles | None = None) -> Commands:
        """`below` are ground robots to keep off. No law is told, so they do not bend its shape."""
        self._survey_if(state.reading is not None)
        homes = self.homes.places
        if summons := self.teams.summons(homes, self.time):
            homes = self.start_stop.approach_to(homes)
        for behaviour in self._behaviours:
            behaviour.summon(summons)
            state = behaviour.seen(state, dt)
        role = self.teams.observe(state, self.role, self.time, dt)
        plan = Plan(state, role, self.world, self.time, bool(self.teams.failure))
        plan.speed_scale = self.teams.speed_scale
        with_below = state.among(below) if below else state
        for behaviour in self._behaviours:
            behaviour.act(with_below, plan, dt)
        self.teams.act(state, plan, homes, dt)
        commands = self._drive(with_below, plan, dt)
        self.teams.commanded(commands)
        for behaviour in self._behaviours:
            commands = behaviour.guided(commands, dt)
        self.role, self.is_resting = plan.role, plan.is_resting
        self.time += 0 if plan.is_paused else dt
        return commands

    def _survey_if(self, has_readings: bool) -> None:
        if has_readings and not self.surveying:
            self.surveying = Surveying(self.scenario)
            self._behaviours.append(self.surveying)

    def _with_laws(self, world: World, current: dict[int, Law]) -> Prepared:
        """A `current` law stays unless the change concerns it.

        The user's own law steers every team that names no law itself.
        """
        keeps_its_law = {t.name for t in world.scenario.teams if "law" in t.own("control")}
        laws = {}
        for number, team in world.teams.items():
            own = None if team.name in keeps_its_law else self._own_law
            with team.named_in_errors():
                laws[number] = law_for(
                    team.scenario, world.targets[number], own, current.get(number)
                )
        return Prepared(world, laws)

    def _drive(self, state: SwarmState, plan: Plan, dt: float) -> Commands:
        has_failed = self.teams.failure and plan.may_halt
        if has_failed or (plan.is_resting and not (plan.velocity.any() or plan.lanes)):
            self.pilot.reset()
            return Commands.stop(plan.role, self.scenario.pose_dimension)
        if plan.parked:
            drivable = np.ones(len(plan.role), bool) if state.drivable is None else state.drivable
            state = replace(state, drivable=drivable & ~np.isin(range(len(drivable)), plan.parked))
        motion = self.pilot.drive(state, plan.velocity, dt, plan.lanes, plan.speed_scale)
        return Commands(*motion, plan.role, plan.switch_probability, dock_goals=plan.dock_goals)


def names_a_file(changes: Mapping[str, Any]) -> bool:
    """Setting `target.file` reads the file again, even if its name is the same."""
    return "target.file" in map(without_team, changes)
