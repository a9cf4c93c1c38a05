"""Starting `swarm-density`, and telling whether a process has ended."""

import sys

import psutil

COMMAND = (sys.executable, "-m", "swarm_density_control")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def nodes_of(run):
    """The simulator and the controller of `swarm-density run`, which starts them in that order."""
    nodes = psutil.Process(run.popen.pid).children()
    return sorted(nodes, key=lambda node: (node.create_time(), node.pid))
