"""Crazyflow's dynamics and Mellinger controller, as a program that imports nothing of ours.

Crazyflow must be imported before SciPy, which only a process of its own can promise. Each request
on stdin has a row of doubles per drone: position, velocity, wanted position, wanted velocity and
whether the motors run. Each answer has the position and velocity one period later.
"""

import os
import sys

import numpy as np

_RATE = 500  # Hz, that of the firmware's attitude loop
_FULL_STATE = 16


def main(count: int, period: float) -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Libraries print.
    from crazyflow import Control, Drone, Sim

    steps = max(round(period * _RATE), 1)
    sim = Sim(n_drones=count, drone=Drone.cf2x_L250, control=Control.state, freq=_RATE)
    at_rest = sim.data
    while request := sys.stdin.buffer.read(count * 13 * 8):
        rows = np.frombuffer(request).reshape(1, count, 13).astype(np.float32)
        runs = rows[..., 12:] > 0
        # What its motors do not carry is the plant's to move, and starts afresh at take-off.
        states, control = sim.data.states, sim.data.controls.state
        kept = {
            name: np.where(runs, getattr(states, name), getattr(at_rest.states, name))
            for name in ("quat", "ang_vel", "rotor_vel")
        }
        control = control.replace(pos_err_i=np.where(runs, control.pos_err_i, np.float32(0)))
        sim.data = sim.data.replace(
            states=states.replace(pos=rows[..., :3], vel=rows[..., 3:6], **kept),
            controls=sim.data.controls.replace(state=control),
        )
        command = np.zeros((1, count, _FULL_STATE), np.float32)
        command[..., :6], command[..., 12] = rows[..., 6:12], 1
        sim.state_control(command)
        sim.step(steps)
        moved = np.concatenate([sim.data.states.pos, sim.data.states.vel], axis=-1)
        answers.write(moved.astype(float).tobytes())
        answers.flush()


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
