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
from swarm_density_control.links.realms import SIMULATED, Realm
from swarm_density_control.results.contact_log import ContactLog
from swarm_density_control.ros.io import diagnostics, presence
from swarm_density_control.ros.io.command_topics import CommandReader
from swarm_density_control.ros.io.drone_server import DroneServer
from swarm_density_control.ros.io.grid_reader import GridReader
from swarm_density_control.ros.io.hazards import HazardWriter
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.pose_topics import SensorWriter
from swarm_density_control.ros.io.readings import ReadingWriter
from swarm_density_control.ros.io.realm_choice import SIMULATOR, simulators_meet_at
from swarm_density_control.ros.io.simulated_docks import SimulatedDockServers
from swarm_density_control.ros.io.surroundings import SightingsWriter
from swarm_density_control.ros.nodes.arguments import NodeArguments
from swarm_density_control.ros.nodes.parameters import declare_scenario
from swarm_density_control.ros.nodes.runtime import ScenarioNode, run_node
from swarm_density_control.ros.nodes.timing import Lockstep, LoopMonitor
from swarm_density_control.scenario.virtual import real_part
from swarm_density_control.simulation.plant import plant_for
from swarm_density_control.simulation.surroundings import with_unmapped_boxes
from swarm_density_control.simulation.two_levels import drones_in
from swarm_density_control.simulation.visits import staged

# Real seconds between messages on /clock, at most, so that a slow clock is not taken as paused.
_LONGEST_TICK = 0.1


class SimulatorNode(ScenarioNode):
    def __init__(self, arguments: NodeArguments, realm: Realm = SIMULATED) -> None:
        super().__init__("swarm_simulator", arguments)
        self.realm = realm
        scenario = real_part(staged(self.scenario))
        self._presence = presence.Presence(self, simulators_meet_at(self.scenario), SIMULATOR)
        self._is_alone = False
        keep_freed_memory(scenario.robot_count)
        self._robots = plant_for(scenario)
        self._contacts = ContactLog()
        self._sensors = SensorWriter(self, scenario)
        self._sightings = SightingsWriter(self, scenario)
        self._hazards = HazardWriter(self, scenario)
        self._readings = ReadingWriter(self, scenario)
        self._docks = SimulatedDockServers(self, scenario, self._robots)
        self._notices = Notices(self)
        self._server = None
        if drones := drones_in(self._robots):
            self._server = DroneServer(self, scenario, drones)
        self._commands = CommandReader(self, scenario, self._notices, drones is self._robots)
        self._maps = GridReader(self, scenario, maps_only=True)
        self._diagnostics = diagnostics.Diagnostics(self)
        declare_scenario(self, self.scenario)

        if scenario.simulator.publish_clock:
            self._clock_publisher = self.create_publisher(Clock, "/clock", 10)
            real_period = scenario.period / scenario.simulator.speed
            self._ticks, self._ticks_per_step = 0, math.ceil(real_period / _LONGEST_TICK)
            self._loop_clock = self.steady_clock
            self._loop, self._lockstep = LoopMonitor(real_period), Lockstep()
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
        self.get_logger().info(
            f"Simulating {scenario.present_count:,} robots, under {realm.prefix}."
        )

    def _watch(self) -> None:
        """Stay silent while another simulator may have our robots, and end if one has."""
        self._presence.beat(self._is_alone)
        self._is_alone = self._presence.is_settled
        if self._is_alone and (senior := self._presence.senior):
            raise InputError(
                f"Another {senior} already has these robots. End it, or give this one its own "
                "namespace or ROS_DOMAIN_ID."
            )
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
        is_step = (self._ticks + 1) % self._ticks_per_step == 0
        if is_step and not self._is_answered():
            # The clock creeps meanwhile, or it would be taken as paused.
            if time.monotonic() > self._published_at + _LONGEST_TICK:
                self._publish_clock(Time(nanoseconds=self._clock_reading.nanoseconds + 1))
            return
        self._ticks += 1
        now = Time(
            nanoseconds=math.ceil(1e9 * self.scenario.period * self._ticks / self._ticks_per_step)
        )
        if is_step:
            self._step(now)
        self._publish_clock(now)

    def _publish_clock(self, now: Time) -> None:
        self._clock_reading, self._published_at = now, time.monotonic()
        self._clock_publisher.publish(Clock(clock=now.to_msg()))

    def _is_answered(self) -> bool:
        self._commands.update(self._robots.time)
        answers = self._commands.inbox.received
        if self._server:
            self._server.read()
            answers += self._server.received
        return self._lockstep.allows_step(answers, time.monotonic())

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
        self._docks.read()
        robots.advance(commands.velocity.copy(order="F"), commands.turn_rate.copy(), commands.role)
        self._docks.report()
        self._contacts.add(stamp.nanoseconds * 1e-9, robots.contacts.begun)
        self._sightings.send(stamp.nanoseconds, robots.look_around())
        self._hazards.send(stamp.nanoseconds, robots.bumpers.news)
        self._readings.send(stamp.nanoseconds, robots.read_sensors())
        self._sensors.send(stamp.nanoseconds, robots.time, robots.sense(), robots.read_batteries())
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
