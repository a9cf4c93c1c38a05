"""Our two nodes, noting when each pose was taken and when its command came back.

timed_nodes.py controller|simulator FILE writes two columns to FILE: a command's stamp, and
either the stamp of the newest pose behind it or the time at which it reached the simulator.
"""

import sys
import time
from pathlib import Path

import numpy as np

from swarm_density_control.messages.clouds import decode_cloud
from swarm_density_control.messages.layout import Outgoing
from swarm_density_control.ros.io.transport import Received
from swarm_density_control.ros.nodes.controller import ControllerNode
from swarm_density_control.ros.nodes.runtime import run_node
from swarm_density_control.ros.nodes.simulator import SimulatorNode

rows: list[tuple[float, float]] = []


def timed_controller(arguments: object) -> ControllerNode:
    node = ControllerNode(arguments)
    outbox = node._writer.outbox
    send = outbox.send

    def send_and_note(messages: Outgoing) -> None:
        for topic, payload in messages:
            rows.append((decode_cloud(payload).stamp, node._tracking.newest_stamp))
            send([(topic, payload)])

    outbox.send = send_and_note
    return node


def timed_simulator(arguments: object) -> SimulatorNode:
    node = SimulatorNode(arguments)
    inbox = node._commands.inbox
    take = inbox.take

    def take_and_note() -> Received:
        now, received = time.time(), take()
        for payload, age in zip(received.payloads, received.ages, strict=True):
            rows.append((decode_cloud(payload).stamp, now - age))
        return received

    inbox.take = take_and_note
    return node


if __name__ == "__main__":
    kind, file = sys.argv.pop(1), Path(sys.argv.pop(1))
    run_node(timed_controller if kind == "controller" else timed_simulator)
    np.savetxt(file, rows, fmt="%.6f")
