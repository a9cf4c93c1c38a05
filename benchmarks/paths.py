"""Many runs on every core, with either NumPy or the compiled kernels doing the work."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import TypeVar

from swarm_density_control import compiled

Result = TypeVar("Result")


def over_seeds(
    run: Callable[[int], Result], seeds: Iterable[int], is_compiled: bool = False
) -> list[Result]:
    with ProcessPoolExecutor(None, get_context("spawn"), _choose, (is_compiled,)) as pool:
        return list(pool.map(run, seeds))


def _choose(is_compiled: bool) -> None:
    os.environ[compiled.SWITCH] = str(int(is_compiled))
    if is_compiled and not compiled.for_bodies(1, 2):
        raise SystemExit("The compiled path needs Numba. Run `make install`.")
