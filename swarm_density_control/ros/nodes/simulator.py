"""`swarm_simulator`: stands in for the robots and their tracking system."""

import json
import math
import sys
import time

import numpy as np
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from swarm_density_control.allocator import keep_freed_memory
from swarm_density_control.errors import InputError
from swarm_density_control.fields.floor_plan import FloorPlan
from swarm_density_control.links.table import link_for
from swarm_density_control.results.contact_log import ContactLog
from swarm_density_control.ros.io import diagnostics, presence
from swarm_density_control.ros.io.command_topics import CommandReader
from swarm_density_control.ros.io.drone_server import DroneServer
from swarm_density_control.ros.io.grid_reader import GridReader
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.pose_topics import SensorWriter
from swarm_density_control.ros.io.simulation_fence import SIMULATOR, RealPoses, refusal
from swarm_density_control.ros.io.surroundings import SightingsWriter
from swarm_density_control.ros.nodes.arguments import NodeArguments
from swarm_density_control.ros.nodes.parameters import declare_scenario
from swarm_density_control.ros.nodes.runtime import ScenarioNode, run_node
from swarm_density_control.ros.nodes.timing import LoopMonitor
from swarm_density_control.scenario.joining import meeting_place
from swarm_density_control.simulation.drones import DronePlant
from swarm_density_control.simulation.plant import plant_for
from swarm_density_control.simulation.surroundings import with_unmapped_boxes
from swarm_density_control.simulation.visits import staged

# Real seconds between messages on /clock, at most, so that a slow clock is not taken as paused.
_LONGEST_TICK = 0.1
# A controller that was started with us has this long to learn that a simulation was meant.
_SHORTEST_LIFE = 3.0


class SimulatorNode(ScenarioNode):
    def __init__(self, arguments: NodeArguments) -> None:
        super().__init__("swarm_simulator", arguments)
        scenario = staged(self.scenario)
        topics = link_for(meeting_place(self.scenario)).poses.topics
        self._presence = presence.Presence(self, topics, SIMULATOR)
        self._real_poses = RealPoses(self, self.scenario)
        self._is_alone = False
        keep_freed_memory(scenario.robot_count)
        self._robots = plant_for(scenario)
        self._contacts = ContactLog()
        self._sensors = SensorWriter(self, scenario)
        self._sightings = SightingsWriter(self, scenario)
        self._notices = Notices(self, scenario)
        self._server = None
        if isinstance(self._robots, DronePlant):
            self._server = DroneServer(self, scenario, self._robots)
        self._commands = CommandReader(self, scenario, self._notices, bool(self._server))
        self._maps = GridReader(self, scenario, maps_only=True)
        self._diagnostics = diagnostics.Diagnostics(self)
        declare_scenario(self, self.scenario)

        if scenario.simulator.publish_clock:
            self._clock_publisher = self.create_publisher(Clock, "/clock", 10)
            real_period = scenario.period / scenario.simulator.speed
            self._ticks, self._ticks_per_step = 0, math.ceil(real_period / _LONGEST_TICK)
            self._loop_clock = self.steady_clock
            self._loop = LoopMonitor(real_period)
            self.create_timer(
                real_period / self._ticks_per_step, self._tick, clock=self._loop_clock
            )
        else:
            self._loop_clock = self.get_clock() if self.uses_sim_time else self.steady_clock
            self._loop = LoopMonitor(scenario.period)
            self.create_timer(
                scenario.period, lambda: self._step(self.get_clock().now()), clock=self._loop_clock
            )
        self.create_timer(presence.PERIOD, self._watch, clock=self.steady_clock)
        self.create_timer(diagnostics.PERIOD, self._report, clock=self.steady_clock)
        self.get_logger().info(f"Simulating {scenario.present_count:,} robots.")

    def _watch(self) -> None:
        """Stay silent while anything else may be publishing our poses, and end if it is."""
        self._presence.beat(self._is_alone)
        self._real_poses.scan(at_once=not (self._is_alone or self._real_poses.suspect))
        senior, reason = self._presence.senior, self._real_poses.refusal
        self._is_alone = self._presence.is_settled and not (senior or self._real_poses.suspect)
        if senior:
            reason = refusal(self._sensors.poses.publishers[0].topic_name, f"another {senior}")
        if reason and self._presence.age > _SHORTEST_LIFE:
            raise InputError(reason)
        for topic, change in self._maps.take().items():
            try:
                plan = FloorPlan.of(with_unmapped_boxes(change(self.scenario)))
                self._robots.set_floor_plan(plan)
                self._robots.surroundings.set_floor_plan(plan)
                self.get_logger().info(f"Took the new grid on {topic}.")
            except InputError as error:
                self._notices.error(str(error))

    def _tick(self) -> None:
        if not self._is_alone:
            return
        self._ticks += 1
        now = Time(
            nanoseconds=math.ceil(1e9 * self.scenario.period * self._ticks / self._ticks_per_step)
        )
        if self._ticks % self._ticks_per_step == 0:
            self._step(now)
        self._clock_publisher.publish(Clock(clock=now.to_msg()))

    def _step(self, stamp: Time) -> None:
        if not self._is_alone:
            return
        started, on_loop_clock = time.perf_counter(), self._loop_clock.now().nanoseconds * 1e-9
        robots, commands = self._robots, self._commands
        commands.update(robots.time)
        silent = robots.time - commands.heard > self.scenario.safety.command_timeout
        for values in (*commands.velocity.T, commands.turn_rate):
            np.copyto(values, 0, where=silent | ~np.isfinite(values))
        if self._server:
            self._server.read()
            self._server.report(stamp.nanoseconds)
        robots.advance(commands.velocity.copy(order="F"), commands.turn_rate.copy(), commands.role)
        self._contacts.add(stamp.nanoseconds * 1e-9, robots.contacts.begun)
        self._sightings.send(stamp.nanoseconds, robots.look_around())
        self._sensors.send(stamp.nanoseconds, robots.time, robots.sense(), robots.charge)
        self._loop.record(on_loop_clock, time.perf_counter() - started)

    def _report(self) -> None:
        contacts = self._robots.contacts.count
        values = {
            "time": self._robots.time,
            "contacts": contacts,
            "contact_events": json.dumps(self._contacts.events),
            **self._loop.values(),
            "pose_messages": self._sensors.poses.sent,
            "command_messages": self._commands.inbox.received,
            **(self._server.values() if self._server else {}),
        }
        warnings = [f"{contacts} contacts"] if contacts else []
        if self._loop.is_overloaded:
            warnings.append("overloaded: the robots move slower than real time")
        self._diagnostics.publish("running", values, warnings)


def main() -> int:
    return run_node(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
