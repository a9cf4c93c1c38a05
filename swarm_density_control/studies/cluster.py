"""Running jobs on a Dask cluster."""

import itertools
import logging
from collections.abc import Callable, Sequence

from swarm_density_control.errors import InputError
from swarm_density_control.extras import missing_extra
from swarm_density_control.studies.workers import Failure, Job, Outcomes, attempt

_CONNECT_SECONDS = 10
# Jobs may carry a target file each, so the scheduler is given only this many at a time.
_MOST_IN_FLIGHT = 512


def run_on_cluster(jobs: Sequence[Job], address: str, warn: Callable[[str], None]) -> Outcomes:
    """Run the jobs on the workers of the scheduler at `address`, which need this package."""
    try:
        from distributed import Client, as_completed
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError(missing_extra("cluster", "--scheduler")) from None
    # Losing the scheduler gets our one message, without Dask's tracebacks.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        get_address_host_port(address)  # A client given a malformed address hangs at exit.
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). "
            "Give the address that `dask scheduler` prints."
        ) from None
    with client:
        if not client.nthreads():
            warn(f"The scheduler has no workers yet. Start some with `dask worker {address}`.")
        waiting, indices, finished = enumerate(jobs), {}, as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for index, job in itertools.islice(waiting, count):
                future = client.submit(attempt, job, pure=False)
                indices[future.key] = index
                finished.add(future)

        submit(_MOST_IN_FLIGHT)
        for future in finished:
            if future.cancelled():
                raise InputError(
                    f"The scheduler at {address} went away. Finished runs are kept: "
                    "repeat the command with the same --out."
                )
            try:
                outcome = future.result()
            except Exception as error:  # The job kept killing its worker, or could not be loaded.
                outcome = Failure(f"{type(error).__name__}: {error}")
            yield indices.pop(future.key), outcome
            submit(1)
