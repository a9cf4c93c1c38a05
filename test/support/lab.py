"""A test's own ROS node, our nodes as real processes, and a plain fleet between them."""

import os
import sys
import time
from contextlib import contextmanager
from unittest import mock

import numpy as np
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_srvs.srv import SetBool, Trigger
from support import forking
from support.plain_fleet import Robot

from swarm_density_control.ros.nodes.arguments import NodeArguments
from swarm_density_control.ros.nodes.controller import ControllerNode
from swarm_density_control.ros.nodes.runtime import ros_session

# The simulator waits for the controller, so this is only as fast as the computer allows.
FAST_CLOCK = {"simulator.publish_clock": True, "simulator.speed": 5}
# Everyone wanders, so a zero command always means a stop.
RESTLESS = {
    "swarm.count": 4,
    "swarm.follower_motion": "commanded",
    "swarm.diffusion": 0.001,
    "target.kind": "gaussian",
    "safety.start_armed": True,
}
GATHER = {
    "swarm.count": 4,
    "target.kind": "gaussian",
    "target.centers": [0.4, 0.1],
    "target.sigma": 0.15,
    "robot.max_speed": 1,
    "control.gain": 4,
    "control.switching_rate": 4,
    "safety.start_armed": True,
}
# Seconds. While a test is busy with something else, its robots hear no commands, and so stand.
LONGEST_STRIDE = 0.25
CORNERS = [(-1.0, -0.5, 0.3), (1.0, -0.5, 2.0), (-1.0, 0.5, -1.0), (1.0, 0.5, 3.0)]


class Process:
    def __init__(self, command, log):
        self._log = log
        self.popen = forking.start(command, log)

    @property
    def log(self):
        return self._log.read_text()

    def has_crashed(self):
        return self.popen.poll() == 1

    def has_ended(self):
        return self.popen.poll() is not None


class Lab:
    """With `step`, the lab owns the clock and waits for every command, so load changes nothing.

    period: of its robots, and of the scenarios that it writes. Change it before anything runs.
    may_pause: whether a controller takes half a second without a step for a pause.
    """

    def __init__(self, folder):
        self.folder = folder
        self._context = Context()
        rclpy.init(context=self._context)
        self.node = rclpy.create_node(
            "lab", context=self._context, start_parameter_services=False, enable_rosout=False
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._clock = self.node.create_publisher(Clock, "/clock", 10)
        self._pose_array = None
        self._processes, self._clients = [], {}
        self._statuses = {}
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        self.robots = []
        self.each_step = []
        self.steps, self.period = 2000, 0.1
        self.may_pause = False

    def close(self):
        for process in self._processes:
            process.popen.terminate()
        for process in self._processes:
            try:
                process.popen.wait(20)
            finally:
                process.popen.kill()
                print(process.log[-4000:])  # pytest shows it if the test has failed.
        nodes = self._executor.get_nodes()
        self._executor.shutdown()
        for node in nodes:
            node.destroy_node()
        rclpy.shutdown(context=self._context)

    def scenario_file(self, values, node="/**"):
        """The robots are points unless `values` give them a body. None leaves a key out."""
        if not any(key.endswith(".preset") for key in values):
            values = {"robot.radius": 0, **values}
        values = {"control.rate": 1 / self.period, **values}
        values = {key: value for key, value in values.items() if value is not None}
        path = self.folder / "scenario.yaml"
        path.write_text(yaml.safe_dump({node: {"ros__parameters": values}}))
        return path

    def spawn(self, *command):
        log = self.folder / f"process_{len(self._processes)}.log"
        self._processes.append(Process(list(map(str, command)), log))
        return self._processes[-1]

    def run(self, *command):
        """The log of a command that has ended. Its exit code of 1 is not taken for a crash."""
        process = self.spawn(*command)
        self.wait_for(process.has_ended)
        process.has_crashed = lambda: False
        return process.log

    def start(self, name, *arguments):
        module = f"swarm_density_control.ros.nodes.{name}"
        return self.spawn(sys.executable, "-m", module, "--ros-args", *arguments)

    def start_controller(self, scenario, *arguments, sim_time=True):
        file = self.scenario_file(scenario) if isinstance(scenario, dict) else scenario
        clock = ("-p", f"use_sim_time:={sim_time}")
        with mock.patch.dict(os.environ, PATIENT_CLOCK="" if self.may_pause else "1"):
            return self.start("controller", "--params-file", file, *clock, *arguments)

    @contextmanager
    def controller_in_process(self, scenario, sim_time=True):
        """It runs only while the lab waits, and `is_stalled` is false.

        A signal could stop a process inside a DDS lock.
        """
        file = self.scenario_file({**scenario, "use_sim_time": sim_time})
        with ros_session() as session, forking.quick_discovery(), forking.patient_clock(True):
            node = ControllerNode(
                NodeArguments.parse(["", "--ros-args", "--params-file", str(file)])
            )
            session.executor.add_node(node)
            node.is_stalled = False
            self.node.create_timer(
                0.004, lambda: node.is_stalled or session.executor.spin_once(timeout_sec=0)
            )
            yield node

    def add_node(self, name, namespace):
        node = rclpy.create_node(name, namespace=namespace, context=self._context)
        self._executor.add_node(node)
        return node

    def add_robots(self, starts=CORNERS, names=None, **options):
        names = names or [f"robot_{len(self.robots) + index}" for index in range(len(starts))]
        pairs = zip(names, starts, strict=True)
        self.robots += [Robot(self.node, name, start, **options) for name, start in pairs]
        if options.get("pose_type") is PoseArray:
            self._pose_array = self.node.create_publisher(PoseArray, options["pose_topic"], 10)
        return self.robots

    def drive_in_real_time(self):
        """A late timer does not slow the robots down, or they would seem to be stuck."""
        clock = self.node.get_clock()
        moved_at = clock.now()

        def move():
            nonlocal moved_at
            earlier, moved_at = moved_at, clock.now()
            elapsed = (moved_at - earlier).nanoseconds * 1e-9
            self._move(moved_at.to_msg(), min(elapsed, LONGEST_STRIDE))

        self.node.create_timer(self.period, move)

    def connect(self, tracked=None):
        """Step until the controller and every robot hear each other."""
        self.wait_for_commands()
        wanted = tracked or sum(not robot.is_silent for robot in self.robots)
        self.wait_for_status(lambda status: int(status.get("tracked_robots", 0)) >= wanted)
        self.spin(0.2)
        self.step(3)

    def wait_for_commands(self):
        """Only the clock runs. A robot that is seen before it hears would be held as stuck."""
        self.wait_for(self._clock.get_subscription_count)

        def all_hear():
            self.tick(moves=False)
            self.spin(0.05)
            return all(robot.commands for robot in self.robots)

        self.wait_for(all_hear)

    def tick(self, moves=True):
        self.steps += 1
        stamp = Time(nanoseconds=self.steps * round(self.period * 1e9)).to_msg()
        if moves:
            self._move(stamp, self.period)
        self._clock.publish(Clock(clock=stamp))

    def step(self, count=1):
        for _ in range(count):
            expected = [(robot, len(robot.commands)) for robot in self.robots]
            self.tick()
            self.wait_for(lambda: all(self._has_answer(*pair) for pair in expected))  # noqa: B023

    @property
    def time(self):
        return self.steps * self.period

    @property
    def positions(self):
        return np.array([(robot.x, robot.y) for robot in self.robots])

    @property
    def moving(self):
        return [robot.is_moving for robot in self.robots]

    def wait_for(self, condition, seconds=60):
        looked_at = time.monotonic()
        deadline = looked_at + seconds
        while not (result := condition()):
            if time.monotonic() > looked_at + 1:
                looked_at = time.monotonic()
                if any(process.has_crashed() for process in self._processes):
                    deadline = min(deadline, looked_at + 5)
            logs = (process.log[-2000:] for process in self._processes)
            assert time.monotonic() < deadline, "\n".join([f"Timed out. {self._statuses}", *logs])
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def spin(self, seconds):
        end = time.monotonic() + seconds
        self.wait_for(lambda: time.monotonic() > end)

    def status(self, node="/swarm_controller"):
        return self._statuses.get(node, {})

    def step_until(self, condition, most=400):
        for _ in range(most):
            if condition():
                return
            self.step()
        raise AssertionError(f"Not met in {most} steps: {self.status().get('message')}")

    def tick_until(self, condition):
        """Keep time running, though some robots may get no command."""

        def is_met():
            self.tick()
            self.spin(0.05)
            return condition()

        self.wait_for(is_met)

    def wait_for_status(self, condition):
        """Keep time running until the controller's diagnostics meet the condition."""

        def is_met():
            self.step()
            self.spin(0.05)
            return condition(self.status())

        self.wait_for(is_met)
        return self.status()

    def client(self, kind, name):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        self.wait_for(self._clients[name].service_is_ready)
        return self._clients[name]

    def call(self, kind, name, **request):
        future = self.client(kind, name).call_async(kind.Request(**request))
        self.wait_for(future.done)
        return future.result()

    def arm(self, armed=True):
        return self.call(SetBool, "swarm/arm", data=armed)

    def emergency_stop(self):
        return self.call(Trigger, "swarm/emergency_stop")

    def release(self):
        return self.call(Trigger, "swarm/release")

    def set_parameters(self, changes):
        parameters = [
            Parameter(key, value=value).to_parameter_msg() for key, value in changes.items()
        ]
        service = "swarm_controller/set_parameters_atomically"
        return self.call(SetParametersAtomically, service, parameters=parameters).result

    def _has_answer(self, robot, earlier):
        is_stamped_now = (
            not robot.command_stamps or abs(robot.command_stamps[-1] - self.time) < 1e-6
        )
        return len(robot.commands) > earlier and is_stamped_now

    def _move(self, stamp, seconds):
        for publish in self.each_step:
            publish()
        for robot in self.robots:
            robot.drive(seconds)
            robot.report(stamp)
        if self._pose_array:
            message = PoseArray(poses=[robot.pose() for robot in self.robots])
            message.header.stamp = stamp
            self._pose_array.publish(message)

    def _on_diagnostics(self, message):
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            self._statuses[status.name] = {
                **values,
                "message": status.message,
                "level": status.level,
            }
