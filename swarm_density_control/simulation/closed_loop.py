"""The controller and the simulated robots in one process, as fast as they go."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from swarm_density_control.errors import InputError
from swarm_density_control.fields.docks import Docks
from swarm_density_control.fleet.state import Commands, PoseSamples
from swarm_density_control.laws.own import UserLaw
from swarm_density_control.results.history import Result
from swarm_density_control.results.monitor import RunMonitor
from swarm_density_control.results.own_scores import UserScores, checked_scores
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.virtual import real_part
from swarm_density_control.simulation.field import check_field
from swarm_density_control.simulation.loop import Loop, SimulatedStep, step_count
from swarm_density_control.simulation.mishaps import Mishaps
from swarm_density_control.simulation.plant import check_engine
from swarm_density_control.simulation.visits import staged

__all__ = ["SimulatedStep", "StepCallback", "check_runnable", "run_loop", "simulate", "step_count"]

MAX_STEPS = 100_000_000

StepCallback = Callable[[float, PoseSamples, Commands], None]


def simulate(
    scenario: Scenario,
    on_step: StepCallback | None = None,
    law: UserLaw | None = None,
    scores: UserScores | None = None,
) -> Result:
    """Run a scenario for its duration. The same seed gives the same run.

    `on_step` is given the time, the poses that the controller received, and its commands.
    A `law` of the user's own takes the place of `control.law`, and `scores` join ours.
    """
    if on_step is None:
        return run_loop(scenario, None, law, scores)
    return run_loop(
        scenario, lambda step: on_step(step.time, step.samples, step.commands), law, scores
    )


def check_runnable(scenario: Scenario) -> None:
    """Refuse at once a scenario that cannot be simulated to its end."""
    if (steps := step_count(scenario.foreseen, scenario)) > MAX_STEPS:
        raise InputError(
            f"duration and control.rate make {steps:,} steps, and the limit is {MAX_STEPS:,}. "
            "Lower one of them."
        )
    stand_ins = real_part(staged(scenario))
    check_engine(stand_ins)
    check_field(scenario)
    Mishaps(stand_ins)  # It refuses a mishap that cannot be staged.
    if scenario.docks.listed:
        Docks(scenario).check()


def run_loop(
    scenario: Scenario,
    on_step: Callable[[SimulatedStep], None] | None = None,
    law: UserLaw | None = None,
    scores: UserScores | None = None,
) -> Result:
    """`simulate`, for a caller that needs everything of each step."""
    check_runnable(scenario)
    scores = {**checked_scores(getattr(law, "scores", None)), **checked_scores(scores)}
    loop = Loop(scenario, law)
    with _interruptions(math.isinf(scenario.duration)) as signals:
        return _run(loop, on_step or (lambda _: None), signals, scores)


def _run(
    loop: Loop, on_step: Callable[[SimulatedStep], None], signals: list[int], scores: UserScores
) -> Result:
    robots, controller = loop.plant, loop.step.controller
    scenario = scored = controller.scenario
    monitor, duration = RunMonitor(scenario, scenario.duration, scores=scores), scenario.duration
    steps = duration if math.isinf(duration) else step_count(duration, scenario)
    while True:
        position, role, charge = loop.position, controller.role, loop.charge
        walkers = robots.people.copy() if scenario.simulator.walkers else None
        last = loop.advance()
        if controller.scenario is not scored:
            monitor.score_against(scored := controller.scenario)
        monitor.step(last.time, position, role, last.status, charge)
        monitor.saw(last.time, position, last.state.obstacles, walkers)
        monitor.mapped(last.time, controller.field)
        monitor.heard(last.time, last.samples.robot)
        monitor.touched(robots.time, robots.contacts.begun)
        on_step(last)
        if loop.periods >= steps or signals:
            break
    end, status = loop.time, replace(last.status, time=controller.time)
    monitor.step(end, loop.position, controller.role, status, loop.charge)
    if controller.surveying:
        controller.surveying.survey.finish()
        monitor.mapped(end, controller.field)
    # Drones land after the run. That is recorded, but only their contacts still count.
    loop.step.stop_now()
    while loop.step.needs_steering:
        last = loop.advance()
        monitor.touched(robots.time, robots.contacts.begun)
        on_step(last)
        monitor.landing(loop.time, robots.position, controller.role)
    result = monitor.result(end, robots.contacts.count)
    result.notes += monitor.notes_from(loop.step.warnings(last.time))
    if controller.law_failure:
        result.summary["law_failure"] = controller.law_failure
    return result


@contextmanager
def _interruptions(is_wanted: bool) -> Iterator[list[int]]:
    """Collects Ctrl-C, so that a run with no end stops between two steps and has a result."""
    signals: list[int] = []
    is_wanted &= threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, lambda number, _: signals.append(number))
        for number in (signal.SIGINT, signal.SIGTERM) * is_wanted
    }
    try:
        yield signals
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
