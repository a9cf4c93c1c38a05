"""`swarm_simulator`: stands in for the robots and their tracking system."""

import math
import sys
import time

import numpy as np
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from swarm_density_control.messages import layout
from swarm_density_control.ros.io import diagnostics
from swarm_density_control.ros.io.command_topics import CommandReader
from swarm_density_control.ros.io.notices import Notices
from swarm_density_control.ros.io.transport import RELIABLE, Outbox
from swarm_density_control.ros.nodes.arguments import NodeArguments
from swarm_density_control.ros.nodes.loop_monitor import LoopMonitor
from swarm_density_control.ros.nodes.parameters import declare_scenario
from swarm_density_control.ros.nodes.runtime import ScenarioNode, run_node
from swarm_density_control.simulation.plant import plant_for

# Real seconds between messages on /clock, at most, so that a slow clock is not taken as paused.
_LONGEST_TICK = 0.1


class SimulatorNode(ScenarioNode):
    def __init__(self, arguments: NodeArguments) -> None:
        super().__init__("swarm_simulator", arguments)
        scenario = self.scenario
        self._robots = plant_for(scenario)
        topics = layout.pose_topics(scenario)
        self._poses = Outbox(self, topics.names, topics.type_name, RELIABLE)
        self._commands = CommandReader(self, scenario, Notices(self, scenario))
        self._diagnostics = diagnostics.Diagnostics(self)
        declare_scenario(self, scenario)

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
        self.create_timer(diagnostics.PERIOD, self._report, clock=self.steady_clock)
        self.get_logger().info(f"Simulating {scenario.robot_count:,} robots.")

    def _tick(self) -> None:
        self._ticks += 1
        now = Time(
            nanoseconds=math.ceil(1e9 * self.scenario.period * self._ticks / self._ticks_per_step)
        )
        if self._ticks % self._ticks_per_step == 0:
            self._step(now)
        self._clock_publisher.publish(Clock(clock=now.to_msg()))

    def _step(self, stamp: Time) -> None:
        started, on_loop_clock = time.perf_counter(), self._loop_clock.now().nanoseconds * 1e-9
        robots, commands = self._robots, self._commands
        commands.update(robots.time)
        silent = robots.time - commands.heard > self.scenario.safety.command_timeout
        commands.velocity[silent], commands.turn_rate[silent] = 0, 0
        for values in (commands.velocity, commands.turn_rate):
            values[~np.isfinite(values)] = 0
        robots.advance(commands.velocity.copy(order="F"), commands.turn_rate.copy(), commands.role)
        self._poses.send(layout.encode_poses(self.scenario, stamp.nanoseconds, robots.sense()))
        self._loop.record(on_loop_clock, time.perf_counter() - started)

    def _report(self) -> None:
        contacts = self._robots.contacts.count
        values = {
            "time": self._robots.time,
            "contacts": contacts,
            **self._loop.values(),
            "pose_messages": self._poses.sent,
            "command_messages": self._commands.inbox.received,
        }
        warnings = [f"{contacts} contacts"] if contacts else []
        if self._loop.is_overloaded:
            warnings.append("overloaded: the robots move slower than real time")
        self._diagnostics.publish("running", values, warnings)


def main() -> int:
    return run_node(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
