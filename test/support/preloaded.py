"""What the process that `forking` forks from has imported. None of it may start a thread."""

import gc

import pytest
from support.pictures import leave_blank

import swarm_density_control.cli.main
import swarm_density_control.report.page
import swarm_density_control.ros.nodes.controller
import swarm_density_control.ros.nodes.recorder
import swarm_density_control.ros.nodes.simulator  # noqa: F401

leave_blank(pytest.MonkeyPatch())
# Or each child's collector would touch, and so copy, every page.
gc.freeze()
