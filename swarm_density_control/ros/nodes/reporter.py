"""What the controller tells others: its diagnostics, its warnings and the topics for RViz."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarm_density_control.arrays import Integers
from swarm_density_control.control.controller import Controller
from swarm_density_control.control.interlock import Interlock, Mode
from swarm_density_control.control.live_own_scores import LiveOwnScores
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.fleet.airspace import bounds_of
from swarm_density_control.fleet.bodies import Fleet
from swarm_density_control.fleet.errands import Errand, on_shape
from swarm_density_control.fleet.holds import HOLD_REASONS, Hold
from swarm_density_control.fleet.roster import name_list
from swarm_density_control.fleet.state import Role, SwarmState
from swarm_density_control.phrases import listing
from swarm_density_control.platforms.table import platform_of
from swarm_density_control.results.live_scores import LiveScores
from swarm_density_control.ros.io import diagnostics, rviz
from swarm_density_control.ros.io.command_topics import CommandWriter
from swarm_density_control.ros.io.live_tracking import LiveTracking
from swarm_density_control.ros.io.lobby import Lobby
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.readings import FieldWriter
from swarm_density_control.ros.nodes.live_changes import LiveChanges
from swarm_density_control.ros.nodes.other_nodes import OtherNodes
from swarm_density_control.ros.nodes.runtime import ScenarioNode
from swarm_density_control.ros.nodes.sender import Sender
from swarm_density_control.ros.nodes.timing import ClockWatch, LoopMonitor
from swarm_density_control.scenario.schema import Scenario

# These holds say nothing against a robot's pose.
_TRACKED = (Hold.NONE, Hold.BLIND, Hold.NO_SCAN, Hold.BROKEN_LIDAR, Hold.BUMPED, Hold.PAUSED)


@dataclass
class Reporter:
    """Reads the parts of the controller node, and changes none of them."""

    controller: Controller
    tracking: LiveTracking
    writer: CommandWriter
    changes: LiveChanges
    interlock: Interlock
    others: OtherNodes
    loop: LoopMonitor
    clock_watch: ClockWatch
    notices: Notices
    lobby: Lobby
    now: Callable[[], float]
    sender: Sender
    _latest: dict[str, Any] | None = None

    def publish_from(self, node: ScenarioNode) -> None:
        self._realm = node.realm
        self._own_scores = LiveOwnScores(self.controller.scenario)
        self._diagnostics = diagnostics.Diagnostics(node)
        self._rviz = rviz.RvizTopics(node, self.controller.scenario)
        self._field = FieldWriter(node)
        node.create_timer(diagnostics.PERIOD, self._report, clock=node.steady_clock)
        node.create_timer(rviz.PERIOD, self._draw, clock=node.steady_clock)

    def latest(self) -> dict[str, Any]:
        """The values of the last diagnostics with their `warnings`, and the state as it is now."""
        if not self._latest:
            self._report()
        return {**(self._latest or {}), **self._at_this_moment()}

    def report_end(self) -> None:
        """By this last report, others can tell a normal end from a crash."""
        self._report(has_ended=True)
        self._diagnostics.flush()

    def _report(self, has_ended: bool = False) -> None:
        controller, tracking, others = self.controller, self.tracking, self.others
        now, mode = self.now(), self.interlock.mode
        holds = tracking.perception.holds(now)
        values, held = _swarm_status(
            controller, self.changes.scores, tracking.perception.state(now), holds
        )
        status = controller.status(holds)
        causes = [*tracking.warnings(now), *controller.warnings, *others.warnings]
        causes += [*self.changes.refusals.values(), *self.lobby.warnings()]
        causes += filter(None, [self.interlock.wait and f"Waiting: {self.interlock.wait}"])
        causes += self.sender.warnings()
        causes += self._own_scores.warnings
        values |= self.sender.values()
        values |= self._own_scores.values(controller, tracking.perception.state(now))
        values = {
            **self._at_this_moment(),
            "ended": has_ended,
            "realm": self._realm.kind,
            **values,
            **diagnostics.status_values(status, self._is_driving),
            "causes": "\n".join(causes),
            "frame": tracking.frame,
            "other_publishers": ", ".join(others.publishers),
            **self.loop.values(),
            "dropped_samples": tracking.perception.tracker.dropped_samples,
            "pose_messages": tracking.reader.inbox.received,
            "command_messages": self.writer.outbox.sent,
        }
        errors = [others.objection] if others.objection else []
        self.notices.while_they_last(causes + errors)
        if mode is Mode.STOPPED:
            errors.insert(0, "call swarm/arm to drive again")
        warnings = [*self._about_the_node(), *held, *causes]
        self._diagnostics.publish(mode.value, values, warnings, errors + others.type_problems)
        self._latest = values | {"warnings": errors + others.type_problems + warnings}

    @property
    def _is_driving(self) -> bool:
        return self.interlock.is_driving and not self.clock_watch.is_paused

    def _at_this_moment(self) -> dict[str, Any]:
        watch = self.controller.watch
        return {
            "state": self.interlock.mode.value,
            "driving": self._is_driving,
            "formed": watch.verdict.is_formed,
            "placement_error": watch.verdict.placement_error,
            "target_waits": watch.is_waiting,
        }

    def _about_the_node(self) -> Iterator[str]:
        if self.clock_watch.is_paused:
            yield "time is paused"
        if self.clock_watch.is_coarse:
            rate = f"{1 / self.clock_watch.period:.3g}"
            yield f"/clock ticks at {rate} Hz, and so does control: raise it, or lower control.rate"
        if self.loop.is_overloaded:
            yield "overloaded: lower control.rate or arena.cells, or batch the topics"
        if self.interlock.arms_itself:
            yield "will arm once every robot is seen and ready"

    def _draw(self) -> None:
        self._field.send(self.controller.field, self.controller.scenario, self.tracking.frame)
        if self._rviz.is_watched:
            controller, scorer = self.controller, self.changes.scores.whole
            scorer.seek(controller.time)
            state, plan = (
                self.tracking.perception.state(self.now()),
                FloorPlan.of(controller.scenario),
            )
            self._rviz.publish(
                scorer, state, controller.role, self.tracking.frame, plan, controller.members
            )


def _swarm_status(
    controller: Controller, scores: LiveScores, state: SwarmState, holds: Integers
) -> tuple[dict[str, Any], list[str]]:
    """Key-value pairs, and a warning for each group of robots in trouble."""
    scenario = controller.scenario
    present = Fleet(scenario).present
    errands = controller.docking.errands if controller.docking else None
    roles = np.bincount(controller.role[present], minlength=len(Role))
    values: dict[str, Any] = {
        **scores.values(on_shape(state.position, errands), controller.members, controller.time),
        **scores.of_laws(controller.law_scores),
        "leaders": roles[Role.LEADER],
        "followers": roles[Role.FOLLOWER],
        "non_plastic": roles[Role.NON_PLASTIC],
        "present_robots": scenario.present_count,
        "virtual_robots": np.count_nonzero(present[scenario.real_count :]),
        "tracked_robots": np.count_nonzero(np.isin(holds, _TRACKED)),
        **controller.estimates,
    }
    if errands is not None:
        values["charging_robots"] = name_list(scenario, np.flatnonzero(errands == Errand.CHARGING))
    is_outside = (holds != Hold.NEVER_SEEN.value) & ~bounds_of(scenario).contains(state.position)
    troubles = [(key, reason, holds == hold.value) for hold, (key, reason) in HOLD_REASONS.items()]
    troubles += [
        ("blocked_robots", "no safe command", controller.blocked),
        ("outside_robots", "outside the arena", is_outside),
    ]
    if state.charge is not None:
        is_known = np.isfinite(state.charge) & present
        charge = state.charge[is_known] if is_known.any() else np.array([np.nan])
        values |= {"mean_charge": charge.mean(), "least_charge": charge.min()}
        is_expected = bool(scenario.topics.battery) | Fleet(scenario).each(_reports_charge)
        is_expected = is_expected & (np.arange(len(present)) < scenario.real_count)
        troubles.append(("unknown_batteries", "no battery reading", ~is_known & is_expected))
    warnings = []
    for key, trouble, flags in troubles:
        values[key] = name_list(scenario, np.flatnonzero(flags & present))
        if values[key]:
            warnings.append(f"{trouble}: {values[key]}")
    values[HOLD_REASONS[Hold.ABSENT][0]] = listing(scenario.swarm.absent or (), 20)
    return values, warnings


def _reports_charge(kind: Scenario) -> bool:
    return bool(kind.topics.battery) or platform_of(kind).needs_reserve
