"""The projection onto the limits, step for step as in `safety.projection`."""

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.compiled.kernels import NUMBER, ROWS, VECTORS, WHOLE, kernel, read


@kernel(VECTORS, *ROWS, read(NUMBER), read(NUMBER, 1, "A"), NUMBER, WHOLE, WHOLE)
def project(
    wanted: Floats, first: Integers, second: Integers, normal: Floats, bound: Floats,
    max_speed: Floats, tolerance: float, rounds: int, steps_per_round: int,
) -> Floats:  # fmt: skip
    count, rows, playing = len(wanted), len(bound), 0
    # One entry more, for all that does not move.
    vx, vy, push_x, push_y, busy = np.zeros((5, count + 1))
    wanted_x, wanted_y, top = wanted[:, 0].copy(), wanted[:, 1].copy(), max_speed.copy()
    vx[:count], vy[:count] = wanted_x, wanted_y
    # Most time goes into scanning the idle rows, so that is done on a small copy of them.
    # Its bounds are a little tighter, to cover its rounding.
    idle_ends, idle = np.empty((rows, 2), np.uint32), np.empty((rows, 3), np.float32)
    for row in range(rows):
        idle_ends[row, 0], idle_ends[row, 1] = first[row], second[row]
        idle[row, 0], idle[row, 1] = normal[row, 0], normal[row, 1]
        idle[row, 2] = bound[row] - tolerance / 1000
    # For the rows in play: the normal, the bound, the step size, the force and the force ahead.
    ends, state = np.empty((rows, 2), np.uint32), np.empty((rows, 6))
    for age in range(rounds * steps_per_round):
        starts_round, error, momentum = age % steps_per_round == 0, 0.0, (age + 1) / (age + 4)
        for row in range(rows if starts_round else 0):
            one, two = idle_ends[row, 0], idle_ends[row, 1]
            x, y = vx[one] - vx[two], vy[one] - vy[two]
            is_suspect = idle[row, 0] * x + idle[row, 1] * y > idle[row, 2]
            if (
                is_suspect
                and normal[row, 0] * x + normal[row, 1] * y - bound[row] > 1e-9 * tolerance
            ):
                idle[row, 2], ends[playing, 0], ends[playing, 1] = np.inf, one, two
                state[playing, 0], state[playing, 1] = normal[row, 0], normal[row, 1]
                state[playing, 2], state[playing, 4], state[playing, 5] = bound[row], 0, 0
                busy[one] += 1
                busy[two] += 1
                playing += 1
        busy[count] = 0
        for row in range(playing):
            one, two, x, y = ends[row, 0], ends[row, 1], state[row, 0], state[row, 1]
            excess = x * (vx[one] - vx[two]) + y * (vy[one] - vy[two]) - state[row, 2]
            if starts_round:
                error = max(error, excess, -excess * (state[row, 4] > 0))
                state[row, 3] = 1 / (busy[one] + busy[two])
            force = max(state[row, 5] + state[row, 3] * excess, 0.0)
            ahead = force + momentum * (force - state[row, 4])
            state[row, 4], state[row, 5] = force, ahead
            push_x[one] += ahead * x
            push_y[one] += ahead * y
            push_x[two] -= ahead * x
            push_y[two] -= ahead * y
        if starts_round and error <= (tolerance if age else 0):
            break
        for robot in range(count):
            x, y = wanted_x[robot] - push_x[robot], wanted_y[robot] - push_y[robot]
            share = top[robot] / max(np.sqrt(x * x + y * y), top[robot])
            vx[robot], vy[robot], push_x[robot], push_y[robot] = share * x, share * y, 0, 0
    return np.column_stack((vx[:count], vy[:count]))
