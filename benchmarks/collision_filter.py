"""The collision filter beside RVO2, Robotarium's barrier certificate and an exact solver.

Robotarium's rows need its `rps` package, and cvxopt, to be importable.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from benchmarks.table import Row, show
from benchmarks.timing import PROCESSES, in_fresh_process, in_turns, with_spread
from swarm_density_control import Controller
from swarm_density_control.allocator import keep_freed_memory
from swarm_density_control.arrays import Floats
from swarm_density_control.fields.track import world_of
from swarm_density_control.fleet.kinematics import lengths
from swarm_density_control.fleet.state import SwarmState
from swarm_density_control.safety.barrier import Barrier
from swarm_density_control.safety.encounters import robots_and_walls
from swarm_density_control.safety.pilot import Pilot
from swarm_density_control.safety.projection import Limits
from swarm_density_control.scenario.files import scenario_from
from swarm_density_control.scenario.keys import with_values
from swarm_density_control.scenario.schema import Scenario

RADIUS, SPEED = 0.055, 0.2
SPACING, JITTER = 0.2, 0.03


class Crowd(NamedTuple):
    scenario: Scenario
    state: SwarmState
    wanted: Floats


def crowd(count: int, seed: int = 0, model: str = "holonomic", inward: bool = False) -> Crowd:
    """Robots 3 to 15 cm from their neighbours, at full speed in any direction or inward."""
    random, side = np.random.default_rng(seed), int(np.ceil(np.sqrt(count)))
    cells = np.column_stack(np.divmod(np.arange(count), side))
    position = (cells - (side - 1) / 2) * SPACING + random.uniform(-JITTER, JITTER, (count, 2))
    direction = -position if inward else random.standard_normal((count, 2))
    is_unicycle = model == "unicycle"
    scenario = scenario_from(
        {
            "arena.size": [(side + 0.5) * SPACING] * 2,
            "swarm.count": count,
            "robot.model": model,
            "robot.radius": RADIUS,
            "robot.max_speed": SPEED,
        }
    )
    heading = random.uniform(-np.pi, np.pi, count) if is_unicycle else None
    wanted = SPEED * direction / lengths(direction)[:, None]
    return Crowd(scenario, SwarmState(position, heading), wanted)


def dense_matrix(limits: Limits, count: int) -> Floats:
    rows = np.arange(len(limits.bound))
    matrix = np.zeros((len(rows), count + 1, limits.normal.shape[1]))
    matrix[rows, limits.first], matrix[rows, limits.second] = limits.normal, -limits.normal
    return matrix[:, :count].reshape(len(rows), -1)


def exact_solution(wanted: Floats, limits: Limits, max_speed: float) -> Floats:
    """The filter's problem by Lawson and Hanson's active-set method for least distance.

    Tangent planes are added until the speed limit holds.
    """
    count, dimension = wanted.shape
    matrix, bound = dense_matrix(limits, count), limits.bound
    while True:
        system = np.vstack([-matrix.T, matrix @ wanted.ravel() - bound])
        goal = np.append(np.zeros(wanted.size), 1)
        residual = system @ nnls(system, goal, maxiter=100 * len(bound))[0] - goal
        velocity = wanted - residual[:-1].reshape(wanted.shape) / residual[-1]
        fast = np.flatnonzero(lengths(velocity) > max_speed * (1 + 1e-4))
        if not len(fast):
            return velocity
        planes = np.zeros((len(fast), count, dimension))
        planes[np.arange(len(fast)), fast] = velocity[fast] / lengths(velocity[fast])[:, None]
        matrix = np.vstack([matrix, planes.reshape(len(fast), -1)])
        bound = np.append(bound, np.full(len(fast), max_speed))


def beside_exact(case: Crowd) -> tuple[float, float]:
    """Our change to the commands over the exact one, and our worst excess over a limit in m/s."""
    scenario, state, wanted = case
    barrier = Barrier(scenario.robot, scenario.safety, scenario.reaction_time)
    limits = barrier.limits(
        barrier.encounters(state, robots_and_walls(world_of(scenario))), np.ones(len(wanted), bool)
    )
    exact = exact_solution(wanted, limits, SPEED)
    ours, _ = Pilot(scenario).drive(state, wanted, scenario.period)
    ratio = np.linalg.norm(ours - wanted) / np.linalg.norm(exact - wanted)
    excess = dense_matrix(limits, len(ours)) @ ours.ravel() - limits.bound
    return float(ratio), float(excess.max())


def pilot_step(case: Crowd) -> Callable[[], object]:
    """A whole `Pilot.drive`, with its neighbour search, and a controller's allocator settings."""
    keep_freed_memory(len(case.wanted))
    return partial(Pilot(case.scenario).drive, case.state, case.wanted, case.scenario.period)


def rvo2_step(case: Crowd) -> Callable[[], object]:
    """RVO2 with our reach and horizon. It is spared all copying to and from Python, and walls."""
    import pyrvo

    scenario, state, wanted = case
    margin = scenario.safety.margin
    horizon = Barrier(scenario.robot, scenario.safety, scenario.reaction_time).horizon
    reach = 2 * RADIUS + margin + 2 * SPEED * horizon
    # Its step moves the robots, and this one is so short that the crowd stays as it is.
    orca = pyrvo.RVOSimulator(1e-6, reach, 10, horizon, horizon, RADIUS + margin / 2, SPEED)
    for robot, place in enumerate(state.position.tolist()):
        orca.add_agent(place)
        orca.set_agent_pref_velocity(robot, wanted[robot].tolist())
    return orca.do_step


def robotarium_step(case: Crowd) -> Callable[[], object] | None:
    """Its single-integrator certificate, which is also the core of its unicycle one."""
    try:
        from rps.utilities.barrier_certificates import create_si_barrier_certificate
    except ImportError:
        return None
    certificate = create_si_barrier_certificate(
        safety_radius=2 * RADIUS + case.scenario.safety.margin, magnitude_limit=SPEED
    )
    return partial(certificate, case.wanted.T, case.state.position.T)


def speed_rows(count: int, target: int, repeats: int) -> list[Row]:
    rows, models = [], ("holonomic", "unicycle")
    for motion, inward in (("crossing", False), ("pressing inward", True)):
        calls = [pilot_step(crowd(count, model=model, inward=inward)) for model in models]
        peer = robotarium_step(crowd(count, inward=inward))
        times = in_turns([*calls, peer] if peer else calls, repeats).tolist()
        theirs = times.pop() if peer else None
        for model, ours in zip(models, times, strict=True):
            rows.append(
                Row(
                    f"Collision filter, {count} {model} robots {motion}",
                    f"{1000 * ours:.2f} ms" + (f", {theirs / ours:,.0f}× faster" if theirs else ""),
                    f"Robotarium: {1000 * theirs:,.0f} ms" if theirs else "rps is not importable",
                    f"≥ {target}× faster",
                    theirs / ours >= target if theirs else None,
                )
            )
    return rows


def accuracy_row(count: int, seeds: int) -> Row:
    cases = [crowd(count, seed, inward=inward) for seed in range(seeds) for inward in (False, True)]
    ratios, excesses = np.array([beside_exact(case) for case in cases]).T
    return Row(
        f"Change to the commands of {count} robots, {len(cases)} crowds",
        f"{ratios.min():.3f}× to {ratios.max():.3f}×; "
        f"limits kept to {1000 * excesses.max():.1f} mm/s",
        "exact QP: 1×",
        "≤ 1.1×",
        bool(ratios.max() <= 1.1),
    )


def whole_step(case: Crowd) -> Callable[[], object]:
    """`Controller.step`, which draws the whole crowd towards the middle."""
    width = case.scenario.arena.size[0] / 4
    scenario = with_values(case.scenario, {"target.kind": "gaussian", "target.sigma": width})
    return partial(Controller(scenario).step, case.state, scenario.period)


def _beside_rvo2(seed: int) -> list[Floats]:
    times = []
    for _, count, model, inward, step in _BESIDE_RVO2:
        case = crowd(count, seed, model, inward)
        times.append(in_turns([step(case), rvo2_step(case)], 1 + 10_000 // count))
    return times


_BESIDE_RVO2 = [
    *(
        (f"Collision filter, {count:,} robots {motion}", count, "holonomic", inward, pilot_step)
        for count in (1_000, 10_000, 100_000)
        for motion, inward in (("crossing", False), ("pressing inward", True))
    ),
    ("A whole step, 40,000 crowded unicycles", 40_000, "unicycle", True, whole_step),
]


def rvo2_rows() -> list[Row]:
    """Each process has crowds of its own, since the solver's step count varies between them."""
    runs = np.array([in_fresh_process(_beside_rvo2, seed) for seed in range(PROCESSES)])
    return [
        Row(
            work,
            with_spread(ours, baseline),
            f"RVO2: {1e3 * np.median(baseline):.3g} ms",
            "≤ 0.5×",
            bool(np.median(ours / baseline) <= 0.5),
        )
        for (work, *_), (ours, baseline) in zip(_BESIDE_RVO2, runs.transpose(1, 2, 0), strict=True)
    ]


def measure() -> list[Row]:
    return [
        *speed_rows(50, target=30, repeats=25),
        *speed_rows(200, target=500, repeats=1),
        accuracy_row(50, seeds=10),
        accuracy_row(200, seeds=2),
        *rvo2_rows(),
    ]


if __name__ == "__main__":
    show(measure())
