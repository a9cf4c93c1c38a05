"""One landing, through a server whose topic and services each have a delay of their own."""

import itertools

import numpy as np
import pytest

from swarm_density_control import load_scenario
from swarm_density_control.fleet.airspace import Phase, Setpoints
from swarm_density_control.links.dispatcher import TICK, Dispatcher
from swarm_density_control.simulation.firmware import Firmware

SCENARIO = load_scenario("crazyflie", {"swarm.names": ["a"]})
HOVER = np.array([[0, 0, 0.4]])


class Server:
    """Its drone is on its last set-point, which was sent at time 0."""

    def __init__(self, stream=0.0, land=0.0, notify=0.0, answers=True):
        self.time, self.position, self.queue, self.answers = 0.0, HOVER, [], answers
        self.delays = {"stream": stream, "land": land, "notify_setpoints_stop": notify, "arm": 0}
        self.firmware, self.dispatcher = Firmware(HOVER, 0.0), Dispatcher(SCENARIO, self)
        self.firmware.motor_check[:] = 0
        self.firmware.arm(0, True)
        self.firmware.stream([0], HOVER, 0 * HOVER)
        self.stream([0], HOVER, 0 * HOVER)
        self.run(Phase.RETURNING, TICK)

    def __getattr__(self, name):
        return lambda *values: self.queue.append((self.time + self.delays[name], name, values))

    def has_answered(self, drone):
        return self.answers and not any(name == "land" for _, name, _ in self.queue)

    def run(self, phase, seconds, seen_at=None):
        for _ in range(round(seconds / TICK)):
            position = self.position if seen_at is None else seen_at
            self.dispatcher.follow(Setpoints(np.array([phase]), position, np.zeros(1)), self.time)
            self.time += TICK
            self.queue.sort(key=lambda message: message[0])
            while self.queue and self.queue[0][0] < self.time:
                _, name, values = self.queue.pop(0)
                getattr(self.firmware, name)(*values)
            goal = self.firmware.goals(self.time, self.position, 0 * HOVER, TICK)[0]
            self.position = goal if self.firmware.is_flying[0] else self.position

    @property
    def has_landed(self):
        firmware = self.firmware
        return self.position[0, 2] < 0.03 and not (firmware.is_flying | firmware.is_locked)[0]


def test_the_motors_never_stop_in_the_air_however_the_channels_overtake_each_other():
    for delays in itertools.product([0, 0.04, 0.09], [0, 0.03, 0.3], [0, 0.03, 0.3]):
        server = Server(*delays)
        server.run(Phase.LANDING, 2.8)
        assert (server.has_landed, server.firmware.cuts) == (True, 0), delays


@pytest.mark.parametrize("delay", [0.2, 0.3, 0.5])
def test_a_set_point_that_comes_after_the_notice_does_not_strand_the_drone(delay):
    server = Server(stream=delay)
    server.run(Phase.LANDING, 2.8)
    assert (server.has_landed, server.firmware.cuts) == (True, 0)


def test_a_set_point_between_the_plan_and_the_notice_is_mended_at_once():
    server = Server(stream=0.11)
    server.run(Phase.LANDING, 0.2)
    assert server.firmware.is_flying[0]


def test_a_drone_lands_though_the_answers_are_lost():
    server = Server(answers=False)
    server.run(Phase.LANDING, 2.8)
    assert (server.has_landed, server.firmware.cuts) == (True, 0)


def test_a_drone_is_not_disarmed_while_its_landing_lasts_though_its_pose_is_on_the_floor():
    server = Server()
    server.run(Phase.LANDING, 0.3)
    server.run(Phase.GROUNDED, 2, seen_at=0 * HOVER)
    assert (server.has_landed, server.firmware.cuts) == (True, 0)
    assert not server.firmware.is_armed[0]


def test_a_drone_that_is_seen_in_the_air_is_not_disarmed():
    server = Server()
    server.run(Phase.GROUNDED, 0.3)
    assert server.firmware.is_flying[0]
