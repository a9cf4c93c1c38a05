"""A calibration of simulated robots, with no ROS."""

from typing import NamedTuple

import numpy as np

from swarm_density_control.calibration.driver import PERIOD
from swarm_density_control.calibration.routine import Calibration
from swarm_density_control.perception.conventions import body_to_marker
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.simulation.plant import plant_for

BURGERS = {
    "arena.size": [2.0, 1.6],
    "swarm.count": 2,
    "swarm.follower_motion": "commanded",
    "robot.model": "unicycle",
    "robot.radius": 0.125,
    "robot.track_width": 0.16,
    "robot.max_wheel_speed": 0.22,
    "robot.max_turn_rate": 2.5,
    "robot.max_acceleration": 0.5,
    "safety.margin": 0.08,
    "simulator.pose_noise": 0.002,
    "simulator.heading_noise": 0.02,
    "simulator.latency": 0.15,
}


class Session(NamedTuple):
    """`speed` and `turn_rate` are the commands, and `position` the truth, by step and robot."""

    findings: object
    contacts: int
    speed: np.ndarray
    turn_rate: np.ndarray
    position: np.ndarray


def random_offsets(seed, count):
    random = np.random.default_rng(seed)
    shift = random.uniform(0, 0.05, count) * np.exp(2j * np.pi * random.random(count))
    yaw = random.uniform(-np.pi, np.pi, count)
    return np.column_stack([shift.real, shift.imag, yaw])


def calibrate(changes, offsets=None, people=lambda plant: None):
    """The robots' markers sit at `offsets`. `people` gives the obstacles at each step."""
    scenario = scenario_from({**BURGERS, **changes})
    true_offsets = None if offsets is None else np.ravel(offsets).tolist()
    truth = scenario_from({**BURGERS, **changes, "tracker.offsets": true_offsets})
    assert scenario.period == PERIOD
    plant, calibration, steps = plant_for(truth), Calibration(scenario), []
    while calibration.progress < 1:
        calibration.keep_off(scenario, people(plant))
        calibration.observe(body_to_marker(truth, plant.sense()), plant.time)
        commands = calibration.step(plant.time)
        steps.append((commands.velocity[:, 0], commands.turn_rate, plant.position))
        plant.advance(commands.velocity, commands.turn_rate, commands.role)
    columns = map(np.array, zip(*steps, strict=True))
    return Session(calibration.findings, plant.contacts.count, *columns)


def errors(findings, offsets):
    """Each measured marker's error in metres and in degrees."""
    found = np.reshape([each.offset for each in findings.measured.values()], (-1, 3))
    error = found - np.array(offsets)[list(findings.measured)]
    return np.hypot(*error[:, :2].T), np.abs(np.angle(np.exp(1j * error[:, 2]), deg=True))
