"""Running jobs side by side, so that one that fails or is killed takes no other with it."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any

from swarm_density_control.errors import InputError

# Picklable: a `functools.partial` of a module's function.
Job = Callable[[], Any]
# Each job's index and outcome, as they finish. Closing it abandons the rest.
Outcomes = Generator[tuple[int, Any], None, None]

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass(frozen=True)
class Failure:
    """The outcome of a job that gave no result."""

    reason: str


def attempt(job: Job) -> Any:
    """The job's result, or a `Failure`."""
    try:
        return job()
    except InputError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_locally(jobs: Sequence[Job], workers: int | None = None) -> Outcomes:
    """Start the jobs in order on this machine, by default one on each core.

    The standard pools give up on every job when one process dies, so each has a pipe of its own.
    """
    waiting = deque(enumerate(jobs))
    pool = [_Worker() for _ in range(min(workers or available_cores(), len(jobs)))]
    busy: dict[Any, tuple[_Worker, int]] = {}

    def hand_out(worker: _Worker) -> None:
        if waiting:
            index, job = waiting.popleft()
            busy[worker.begin(job)] = worker, index

    try:
        for worker in pool:
            hand_out(worker)
        while busy:
            for pipe in wait(list(busy)):
                worker, index = busy.pop(pipe)
                yield index, worker.outcome()
                hand_out(worker)
    finally:
        for worker in pool:
            worker.stop()


class _Worker:
    """One process, replaced when it dies."""

    def __init__(self) -> None:
        self._start()

    def begin(self, job: Job) -> Connection:
        """Send a job, and return the pipe to wait on."""
        if not self._process.is_alive():
            self.stop()
            self._start()
        # If it dies just now, `outcome` reports that.
        with suppress(OSError):
            self._pipe.send(job)
        return self._pipe

    def outcome(self) -> Any:
        try:
            return self._pipe.recv()
        except (EOFError, OSError):
            self._process.join()
            return Failure(
                f"Its process died with exit code {self._process.exitcode}, "
                "perhaps for lack of memory."
            )

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        with _worker_settings():
            self._process.start()
        far_end.close()


@contextmanager
def _worker_settings() -> Iterator[None]:
    """What a new process inherits: one thread for its maths, and Ctrl-C left to us."""
    unset = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        for name in unset:
            del os.environ[name]


def _serve(pipe: Connection) -> None:
    # If the parent dies, the pipe closes, which ends this process too.
    with suppress(EOFError, OSError):
        while True:
            pipe.send(attempt(pipe.recv()))
