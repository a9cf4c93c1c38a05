"""Starting `swarm-density`, and telling whether a process has ended."""

import sys

import psutil

COMMAND = (sys.executable, "-m", "swarm_density_control")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
