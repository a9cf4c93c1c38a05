"""A recording cut into control periods, whatever the rates of its robots."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from swarm_density_control.arrays import Floats, Integers
from swarm_density_control.fleet.state import Commands, PoseSamples
from swarm_density_control.perception.conventions import projected
from swarm_density_control.recording.samples import Chunk, Poses, Roles, SentCommands
from swarm_density_control.recording.source import Recording

# Times are rounded to a microsecond, which must not push a sample into the next step.
TIME_SLACK = 2e-6
_MOST_IDLE_STEPS = 1000

Samples = TypeVar("Samples", Poses, SentCommands, Roles)


class RecordedStep(NamedTuple):
    """What arrived after the step before, up to and including `number` periods from the start.

    lifetimes: for each pose, the seconds until its robot's next: infinite if there is none, and 0
    if it is not known yet.
    times: each pose's own.
    """

    number: int
    poses: PoseSamples
    commands: SentCommands
    roles: Roles
    lifetimes: Floats
    times: Floats


def steps_of(
    recording: Recording, period: float, dimension: int, linger: float
) -> Iterator[RecordedStep]:
    """Every step up to the last pose. A silence is skipped once it has lasted `linger` seconds."""
    idle_steps = int(min(linger / period + 2, _MOST_IDLE_STEPS))
    last, done = int(_step_of(np.array(recording.duration), period)), -1
    to_come = recording.samples.copy()
    for chunk in _whole_steps(recording, period):
        poses, commands, roles = chunk.poses, chunk.commands, chunk.roles
        to_come -= np.bincount(poses.robot, minlength=len(to_come))
        lifetimes = _lifetimes(poses, to_come)
        numbers = [_step_of(part.time, period) for part in (poses, commands, roles)]
        busy = np.unique(np.concatenate(numbers))
        busy = busy[busy <= last]
        position = np.ascontiguousarray(poses.position)
        starts = np.column_stack([np.searchsorted(part, busy) for part in numbers]).tolist()
        ends = np.column_stack([np.searchsorted(part, busy + 1) for part in numbers]).tolist()
        nothing = slice(0)
        for number, start, end in zip(busy.tolist(), starts, ends, strict=True):
            idle = [(at, [nothing] * 3) for at in range(done + 1, min(number, done + idle_steps))]
            for at, (seen, sent, cast) in (*idle, (number, map(slice, start, end))):
                samples = projected(
                    dimension, poses.robot[seen], position[seen], poses.heading[seen]
                )
                orders = _rows(commands, sent), _rows(roles, cast)
                yield RecordedStep(at, samples, *orders, lifetimes[seen], poses.time[seen])
            done = number


def as_sent(step: RecordedStep, earlier: Commands) -> Commands:
    """Every robot's newest command and role, given those of the step before."""
    velocity, turn_rate, role = (
        earlier.velocity.copy(),
        earlier.turn_rate.copy(),
        earlier.role.copy(),
    )
    sent = step.commands
    velocity[sent.robot] = sent.velocity[:, : velocity.shape[1]]
    turn_rate[sent.robot], role[step.roles.robot] = sent.turn_rate, step.roles.role
    return replace(earlier, velocity=velocity, turn_rate=turn_rate, role=role)


def _lifetimes(poses: Poses, to_come: Integers) -> Floats:
    lifetimes = np.where(to_come[poses.robot] > 0, 0, np.inf)
    order = np.argsort(poses.robot, kind="stable")
    has_next = np.diff(poses.robot[order]) == 0
    lifetimes[order[:-1][has_next]] = np.diff(poses.time[order])[has_next]
    return lifetimes


def _step_of(time: Floats, period: float) -> Integers:
    return np.ceil((time - TIME_SLACK) / period).astype(np.int64)


def _whole_steps(recording: Recording, period: float) -> Iterator[Chunk]:
    """The chunks, with each one's last step moved to the next, which may hold more of it."""
    carried: list[Any] = []
    for chunk in recording.chunks():
        parts = list(vars(chunk).values())
        if carried:
            parts = [_joined(*pair) for pair in zip(carried, parts, strict=True)]
        numbers = [_step_of(part.time, period) for part in parts]
        newest = max(part.max(initial=0) for part in numbers)
        cuts = [
            (part, np.searchsorted(at, newest)) for part, at in zip(parts, numbers, strict=True)
        ]
        yield Chunk(*(_rows(part, slice(cut)) for part, cut in cuts))
        carried = [_rows(part, slice(cut, None)) for part, cut in cuts]
    yield Chunk(*carried)


def _rows(samples: Samples, rows: slice) -> Samples:
    return type(samples)(*[column[rows] for column in vars(samples).values()])


def _joined(first: Samples, second: Samples) -> Samples:
    pairs = zip(vars(first).values(), vars(second).values(), strict=True)
    return type(first)(*map(np.concatenate, pairs))
