"""Flights in which something goes wrong at a random moment."""

import argparse
from typing import NamedTuple

import numpy as np

from benchmarks.table import Row, show
from swarm_density_control import load_scenario
from swarm_density_control.behaviours.flight import STOP_HOVER
from swarm_density_control.fleet.airspace import Airspace
from swarm_density_control.fleet.drone_status import Supervisor
from swarm_density_control.simulation.closed_loop import SimulatedStep, run_loop
from swarm_density_control.simulation.drones import DronePlant

TROUBLES = ("flat battery", "lost pose", "frozen pose", "stop")
# As hardware might be. The noise and delay are of motion capture, and the lag is of the drones.
_ROUGH = {"simulator.pose_noise": 0.002, "simulator.latency": 0.1, "simulator.actuator_lag": 0.15}
RATES = (5, 10, 20)
_QUICK = {"metrics.bandwidth": 1.0, "arena.cells": [16, 16, 10]}  # The scores play no part here.
_LATEST_TROUBLE, _AFTERWARDS = 12.0, 8.0
# One tight cloud, in which drones fly above each other.
_STACKED = {"target.centers": [0.0, 0.0, 1.3], "target.sigma": 0.25}


class Ending(NamedTuple):
    """`contacts` includes falls and entries into downwash. `cuts` are motors off in the air."""

    is_on_ground: bool
    contacts: int
    cuts: int
    seconds_to_land: float


def fly(trouble: str, seed: int) -> Ending:
    random = np.random.default_rng(seed)
    moment, count = random.uniform(0, _LATEST_TROUBLE), int(random.integers(4, 11))
    victim, names = int(random.integers(count - 1)), [f"cf{number}" for number in range(count)]
    keys = {"seed": seed, "duration": moment + _AFTERWARDS, "swarm.names": names, "swarm.spares": 1}
    keys["control.rate"] = RATES[seed % len(RATES)]
    keys |= _STACKED if seed % 2 else {}
    if trouble.endswith("pose"):
        mishap = "hidden" if trouble == "lost pose" else "frozen_pose"
        keys |= {"simulator.mishap": mishap, "simulator.mishap_time": moment}
        keys |= {"simulator.mishap_robots": [names[victim]]}
    if trouble == "stop":
        keys["duration"] = moment + STOP_HOVER + 1
    scenario = load_scenario("crazyflie", {**keys, **_ROUGH, **_QUICK})
    last: list[SimulatedStep] = []
    landed_at = moment

    def on_step(step: SimulatedStep) -> None:
        nonlocal landed_at
        plant, last[:] = step.plant, [step]
        assert isinstance(plant, DronePlant)
        if step.time >= moment:
            if trouble == "stop":
                step.control.interlock.stop()
            elif trouble == "flat battery":
                plant.charge[victim] = min(plant.charge[victim], scenario.battery.reserve - 0.01)
            if plant.firmware.is_flying[slice(None) if trouble == "stop" else victim].any():
                landed_at = step.time

    result, plant = run_loop(scenario, on_step), last[0].plant
    assert isinstance(plant, DronePlant)
    is_down = Airspace(scenario).is_low(plant.position) & (
        plant.firmware.supervisor_info == Supervisor.CAN_BE_ARMED.value
    )
    return Ending(
        bool(is_down.all()), result.summary["contacts"], plant.firmware.cuts, landed_at - moment
    )


def measure(flights: int) -> list[Row]:
    rows, cuts = [], []
    for index, trouble in enumerate(TROUBLES):
        count = flights // len(TROUBLES)
        endings = [fly(trouble, 1000 * index + seed) for seed in range(count)]
        clean = sum(ending.is_on_ground and not ending.contacts for ending in endings)
        slowest = max(ending.seconds_to_land for ending in endings)
        ours = f"{clean} of {count}; down within {slowest:.1f} s"
        claim = f"{trouble}: all land and are disarmed, with no contact"
        rows.append(Row(claim, ours, "", "all", clean == count))
        cuts += [ending.cuts for ending in endings]
    ours = f"{sum(cuts)} times in {len(cuts)} flights"
    return [*rows, Row("motors off in the air, at 5, 10 and 20 Hz", ours, "", "0", not any(cuts))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=200)
    show(measure(parser.parse_args().flights))
