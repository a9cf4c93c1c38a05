"""Keeping the memory that one step frees for the next."""

import ctypes
import platform

import numpy as np

# From here on, a step frees more at once than glibc would keep by itself.
_LARGE_SWARM = 20_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def keep_freed_memory(robots: int) -> None:
    """Spare each step the page faults of its temporaries, which can take a third of its time."""
    # glibc gives freed memory back to the system until it has seen one large block freed.
    # This block is never touched, so it costs nothing.
    np.empty(30_000_000, np.uint8)
    if robots >= _LARGE_SWARM and platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 2**25)
        mallopt(_M_TRIM_THRESHOLD, 2**29)
