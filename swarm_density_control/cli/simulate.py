"""`swarm-density simulate`."""

import argparse
from contextlib import ExitStack
from typing import TYPE_CHECKING

from swarm_density_control.cli import common
from swarm_density_control.errors import InputError
from swarm_density_control.laws.resolution import resolve
from swarm_density_control.results.folder import RUN_FILES, writing
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation.closed_loop import SimulatedStep, check_runnable, run_loop
from swarm_density_control.simulation.visits import staged

if TYPE_CHECKING:
    from swarm_density_control.report.film import Film

HELP = "Run the closed loop in one process, as fast as it goes. Needs no ROS."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    common.add_out_argument(parser)
    parser.add_argument("--record", action="store_true", help="also write a bag, recording/")
    parser.add_argument("--gif", action="store_true", help="also write animation.gif")


def run(args: argparse.Namespace) -> int:
    from swarm_density_control.recording.session import SessionRecorder

    scenario = resolve(staged(common.scenario_in(args)))
    check_runnable(scenario)
    names = [*RUN_FILES, *["animation.gif"] * args.gif]
    folder = common.output_folder(args.out, args.scenario, names, scenario)
    film = _film_for(scenario) if args.gif else None
    with ExitStack() as stack:
        bag = folder / "recording"
        recorder = stack.enter_context(SessionRecorder(bag, scenario)) if args.record else None
        update = stack.enter_context(common.progress("Simulating", scenario.duration))

        def on_step(step: SimulatedStep) -> None:
            if recorder:
                recorder.on_sightings(step.time, step.seen)
                recorder.on_step(
                    step.time, step.samples, step.commands, step.status, step.state.charge
                )
            if film:
                film.add(step)
            update(step.time)

        result = run_loop(scenario, on_step)
    for note in result.notes:
        common.warn(note)
    common.save_and_summarise(result, folder)
    if recorder:
        print(f"Recording: {bag.resolve()}")
    if args.gif:
        from swarm_density_control.report.gif import write_gif

        with writing(folder) as stage:
            if film:
                film.write(stage / "animation.gif")
            else:
                write_gif(result, stage / "animation.gif")
        print(f"Animation: {(folder / 'animation.gif').resolve()}")
    return 1 if result.summary.get("law_failure") else 0


def _film_for(scenario: Scenario) -> "Film | None":
    settings = scenario.simulator
    # Only the drawing from above shows people, and what the lidars saw.
    if settings.engine != "mujoco" or settings.walkers or settings.obstacles:
        return None
    from swarm_density_control.report.film import Film

    try:
        return Film(scenario)
    except InputError as error:
        common.warn(f"{error} The animation is drawn from above instead.")
        return None
