"""The simulator on the names of real robots, as their stand-in. Only a test may do this."""

import sys
from functools import partial

from swarm_density_control.links.realms import REAL
from swarm_density_control.ros.nodes.runtime import run_node
from swarm_density_control.ros.nodes.simulator import SimulatorNode

if __name__ == "__main__":
    sys.exit(run_node(partial(SimulatorNode, realm=REAL)))
