"""`swarm_controller`: poses in, commands and roles out, at a fixed rate."""

import sys
import time

from std_srvs.srv import Trigger

from swarm_density_control.control.interlock import Mode
from swarm_density_control.control.step import Orders
from swarm_density_control.design.theory import check_design, infeasibility_warning
from swarm_density_control.fleet.roster import headcount, name_list, paused_rows
from swarm_density_control.links.realms import REAL, SIMULATED
from swarm_density_control.platforms.base import part
from swarm_density_control.platforms.table import part_for_swarm
from swarm_density_control.ros.io import presence
from swarm_density_control.ros.io.command_topics import CommandWriter
from swarm_density_control.ros.io.diagnostics import CONTROLLER
from swarm_density_control.ros.io.dock_actions import DockActions
from swarm_density_control.ros.io.live_tracking import LiveTracking
from swarm_density_control.ros.io.lobby import Lobby
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.realm_choice import SimulatorWatch
from swarm_density_control.ros.io.simulated_docks import SimulatedDockActions
from swarm_density_control.ros.io.virtual_topics import VirtualWriter
from swarm_density_control.ros.nodes.arguments import NodeArguments
from swarm_density_control.ros.nodes.arming import Arming
from swarm_density_control.ros.nodes.live_changes import LiveChanges
from swarm_density_control.ros.nodes.mission import MissionNews
from swarm_density_control.ros.nodes.other_nodes import OtherNodes
from swarm_density_control.ros.nodes.reporter import Reporter
from swarm_density_control.ros.nodes.runtime import ScenarioNode, run_node
from swarm_density_control.ros.nodes.sender import Sender
from swarm_density_control.ros.nodes.timing import ClockWatch, LoopMonitor, Pacer
from swarm_density_control.scenario.real_robots import missing_map, why_not_real_robots
from swarm_density_control.scenario.timing import timing_warnings
from swarm_density_control.scenario.virtual import real_part
from swarm_density_control.simulation.virtual import step_for


class ControllerNode(ScenarioNode):
    def __init__(self, arguments: NodeArguments) -> None:
        super().__init__(CONTROLLER, arguments)
        self._control = step = step_for(self.scenario, calls_dock_actions=True)
        scenario, interlock = step.scenario, step.interlock
        infeasible = infeasibility_warning(scenario, check_design(scenario))
        for warning in filter(None, [infeasible, *timing_warnings(scenario)]):
            self.get_logger().warning(warning)

        notices = Notices(self)
        self._lobby = Lobby(self, step)
        self._tracking = LiveTracking(self, scenario, notices, self._keeps_up, step.perception)
        self._writer = CommandWriter(self, scenario, self._tracking.has_own_clock)
        self._virtual = VirtualWriter(self, scenario)
        self._others = OtherNodes(self, scenario, self._tracking, self._writer, notices)
        self._simulator = SimulatorWatch(self, scenario)
        actions = SimulatedDockActions if self.realm == SIMULATED else DockActions
        self._dock_actions = actions(self, scenario)
        self._changes = LiveChanges(self, step, self._lobby, self._tracking.frames)
        self._loop = LoopMonitor(scenario.period)
        self._clock_watch = ClockWatch(self, self._restart, self._forget_poses)
        interlock.listeners.append(self._halt)
        self._arming = Arming(self, step, self._others)
        interlock.unplaced = lambda: self._lobby.unplaced
        refusal = why_not_real_robots(scenario) if self.realm == REAL else ""
        interlock.hazards.insert(0, lambda: refusal)
        if self.realm == REAL:
            interlock.hazards.append(lambda: missing_map(step.scenario))
        self._arming.triggers["swarm/release"] = self._on_release
        sender = part(__package__, part_for_swarm(scenario, "sender"))
        self._sender: Sender = sender(self, step, self._writer, self._arming)
        step.followers += [self._tracking.listen_to_joined, self._sender.speak_to_joined]

        # Without simulated time we keep to a steady clock, which NTP cannot step.
        self._control_clock = self.get_clock() if self.uses_sim_time else self.steady_clock
        self._last_step = self._now()
        self._is_moving = self._is_standby = False
        self._left_alone: set[int] = set()
        if self._tracking.reader.is_one_message and not self.uses_sim_time:
            Pacer(self, self._tracking.reader.inbox, self._step)
        else:
            self.create_timer(scenario.period, lambda: self._step(), clock=self._control_clock)
        self.create_timer(presence.PERIOD, self._watch, clock=self.steady_clock)
        self._reporter = Reporter(
            step.controller, self._tracking, self._writer, self._changes, interlock,
            self._others, self._loop, self._clock_watch, notices, self._lobby, self._now,
            self._sender,
        )  # fmt: skip
        self._reporter.publish_from(self)
        self._mission = MissionNews(self, step, self._reporter.latest)
        self._arming.triggers["swarm/status"] = self._mission.on_status
        state = "armed." if scenario.safety.start_armed else "unarmed: call swarm/arm to drive."
        self.get_logger().info(
            f"Controlling {headcount(scenario)} at {scenario.control.rate:g} Hz, "
            + (f"unarmed: {refusal}" if refusal else state)
            + (f" They are {self.realm.kind}, under {self.realm.prefix}." * (self.realm != REAL))
        )

    def wind_down(self) -> bool:
        if not self._control.needs_steering:
            return False
        self._control.end()
        return not self._clock_watch.is_paused

    def finish(self) -> None:
        self._mission.close()
        self._sender.close()
        self._dock_actions.serve({}, self._control.scenario, "")
        if self._others.may_speak:
            self._writer.send_last(self._control.halt().commands, self._tracking.frame)
        self._changes.close()

    def say_goodbye(self) -> None:
        self._reporter.report_end()

    def _now(self) -> float:
        return self._control_clock.now().nanoseconds * 1e-9

    def _keeps_up(self) -> bool:
        """Poses from beyond this step's time would make all later ones seem delayed for good."""
        return self._clock_watch.run_since(self._last_step) < self.scenario.safety.pose_timeout / 2

    def _step(self, early: float = 0.0) -> None:
        started, now = time.perf_counter(), self._now()
        if self.uses_sim_time:
            self._clock_watch.check(now)
        period, self._last_step = self._clock_watch.period, now
        self._loop.keep_to(period)
        self._read(now)
        self._write(orders := self._control.update(now, period, self._lobby.obstacles()))
        if (poses := self._control.virtual_poses) and self._others.may_speak:
            self._virtual.send(poses, orders.commands, self._tracking.frame)
        self._mission.tell()
        self._loop.record(now + early, time.perf_counter() - started)

    def _read(self, now: float) -> None:
        self._tracking.update(now)
        self._dock_actions.tell(self._control.perception, now)
        self._lobby.update(now)
        self._arming.serve()
        self._note_who_drives(now)
        self._sender.read()

    def _note_who_drives(self, now: float) -> None:
        step = self._control
        if self.may_simulate and step.interlock.is_driving:
            # Real robots are never abandoned for a simulator that starts later.
            present = real_part(step.scenario).present_count
            self.may_simulate = len(step.perception.unseen()) == present
        # A controller that has fallen silent may only have stalled, and still be driving.
        self._is_standby |= bool(self._others.presence.senior)
        self._is_standby &= self._control.interlock.mode is not Mode.ARMED
        if self._is_standby:
            step.driven_by_another(now)

    def _watch(self) -> None:
        """What must go on in real time, however slow the steps are."""
        if self.uses_sim_time:
            self._clock_watch.check(self._now())
        if self.may_simulate and self._simulator.is_running:
            self.get_logger().info("A simulator has these robots, so the controller joins it.")
            self.will_simulate = True
            return
        self._others.presence.beat(self._control.interlock.mode is Mode.ARMED)
        self._arming.serve()
        if self.uses_sim_time and self._last_step and not self._writer.outbox.sent:
            # The owner of the clock may be waiting for the answer to a step that came too early.
            self._write(self._control.halt())

    def _write(self, orders: Orders) -> None:
        commands, is_stop = orders.commands, orders.is_stop
        if orders.warning:
            self.get_logger().warning(orders.warning)
        # One that gives way to another controller still stops, or lands, what it has set moving.
        if self._others.may_speak or self._is_moving or self._sender.insists_on(commands):
            self._is_moving = not is_stop
            goals = commands.dock_goals
            busy = set() if is_stop else set(self._dock_actions.under_way(goals))
            skipped = self._with_paused(busy)
            gate = (lambda topic: topic not in skipped) if skipped else None
            self._sender.send(commands, self._tracking.frame, gate)
            self._dock_actions.serve(goals, self._control.scenario, self._tracking.frame)
            self._control.written(orders, self._now())

    def _with_paused(self, busy: set[int]) -> set[int]:
        """Adds the paused robots that have had their stop. One message for all can spare none."""
        scenario, has_stopped = self._control.scenario, self._left_alone
        has_own_topics = len(self._writer.topics.names) == scenario.real_count
        paused = set(paused_rows(scenario) if has_own_topics else ())
        self._left_alone = paused - (busy - has_stopped)
        self._others.paused = paused
        return busy | (paused & has_stopped)

    def _halt(self) -> None:
        if self._control.interlock.mode is Mode.STOPPED:
            self._left_alone = set()
        if self._control.interlock.mode is not Mode.ARMED:
            self._write(self._control.halt())
            self._dock_actions.cancel_all()

    def _restart(self, reason: str) -> None:
        self.get_logger().warning(f"{reason}: stopping the robots and resetting.")
        self._control.restart()
        self._forget_poses()
        self._write(self._control.halt())

    def _forget_poses(self) -> None:
        self._tracking.reset()
        self._loop.restart()

    def _on_release(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        names = name_list(self._control.scenario, self._control.release())
        response.success = True
        response.message = f"Released {names}." if names else "No robot was latched."
        self.get_logger().info(response.message)
        return response


def main() -> int:
    return run_node(ControllerNode)


if __name__ == "__main__":
    sys.exit(main())
