"""`swarm-density simulate`."""

import argparse
from contextlib import ExitStack
from typing import TYPE_CHECKING

from swarm_density_control.cli import animations, common
from swarm_density_control.errors import InputError
from swarm_density_control.laws.resolution import resolve
from swarm_density_control.results.folder import RUN_FILES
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
    animations.add_video_argument(parser)


def run(args: argparse.Namespace) -> int:
    from swarm_density_control.recording.session import SessionRecorder

    names = [*RUN_FILES, *[animations.GIF] * args.gif, *animations.video_files(args)]
    scenario = resolve(staged(common.scenario_in(args)))
    check_runnable(scenario)
    folder = common.output_folder(args.out, args.scenario, names, scenario)
    film = _film_for(scenario) if args.gif or args.video else None
    with ExitStack() as stack:
        bag = folder / "recording"
        recorder = stack.enter_context(SessionRecorder(bag, scenario)) if args.record else None
        update = stack.enter_context(common.progress("Simulating", scenario.duration))

        def on_step(step: SimulatedStep) -> None:
            if recorder:
                recorder.on_sightings(step.time, step.seen)
                recorder.on_readings(step.time, step.readings)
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
        animations.add_gif(result, folder, film)
    if args.video:
        animations.add_video(result, folder, film)
    if film:
        film.close()
    return 1 if result.summary.get("law_failure") else 0


def _film_for(scenario: Scenario) -> "Film | None":
    settings = scenario.simulator
    # Only the drawing from above shows virtual robots, and what lidars saw of unmapped boxes.
    if settings.engine != "mujoco" or settings.obstacles or scenario.virtual_count:
        return None
    from swarm_density_control.report.film import Film

    try:
        return Film(scenario)
    except InputError as error:
        common.warn(f"{error} The animation is drawn from above instead.")
        return None
