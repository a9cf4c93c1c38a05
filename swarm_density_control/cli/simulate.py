"""`swarm-density simulate`."""

import argparse
from contextlib import ExitStack

from swarm_density_control.cli import common
from swarm_density_control.control.resolution import resolve
from swarm_density_control.simulation.closed_loop import Step, check_runnable, run_loop

HELP = "Run the closed loop in one process, as fast as it goes. Needs no ROS."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    common.add_out_argument(parser)
    parser.add_argument("--record", action="store_true", help="also write a bag, recording/")
    parser.add_argument("--gif", action="store_true", help="also write animation.gif")


def run(args: argparse.Namespace) -> int:
    from swarm_density_control.recording.session import SessionRecorder

    scenario = resolve(common.scenario_in(args))
    check_runnable(scenario)
    folder = common.output_folder(args.out, args.scenario)
    with ExitStack() as stack:
        bag = folder / "recording"
        recorder = stack.enter_context(SessionRecorder(bag, scenario)) if args.record else None
        update = stack.enter_context(common.progress("Simulating", scenario.duration))

        def on_step(step: Step) -> None:
            if recorder:
                recorder.on_step(step.time, step.samples, step.commands)
            update(step.time)

        result = run_loop(scenario, on_step)
    common.save_and_summarise(result, folder)
    if recorder:
        print(f"Recording: {bag.resolve()}")
    if args.gif:
        from swarm_density_control.report.gif import write_gif

        write_gif(result, folder / "animation.gif")
        print(f"Animation: {(folder / 'animation.gif').resolve()}")
    return 0
