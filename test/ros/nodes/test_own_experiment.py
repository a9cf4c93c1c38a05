"""An installed law's options and scores in the node, with a radio between the robots."""

import pytest
from support.installed_laws import install_laws
from support.lab import GATHER

pytestmark = pytest.mark.ros


def test_an_option_changes_live_and_the_diagnostics_have_the_scores_and_bytes(lab, monkeypatch):
    install_laws(lab.folder, monkeypatch)
    keys = {"control.law": "nearest_points", "control.options.pull": 0, "radio.range": 1.5}
    with lab.controller_in_process(GATHER | keys | {"safety.command_timeout": 30}):
        lab.add_robots()
        lab.connect()
        status = lab.wait_for_status(lambda status: status.get("scores.spread") == "0.75")
        # Two pairs, in which each robot tells of two: 20 bytes for each, at 10 Hz.
        assert status["radio_rate"] == str(4 * 2 * 20 * 10)
        assert not any(lab.moving)
        assert not lab.set_parameters({"control.options.pull": [1.0, 2.0]}).successful
        assert lab.set_parameters({"control.options.pull": 0.5}).successful
        lab.step_until(lambda: all(lab.moving))
