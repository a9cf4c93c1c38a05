"""A written `battery.reserve` means itself, and an unset one has one rule."""

import pytest
from support.docks import WITH_DOCKS, Diary

from swarm_density_control import load_scenario
from swarm_density_control.scenario.files import dump_sections, save_scenario, scenario_from
from swarm_density_control.scenario.keys import values_of
from swarm_density_control.scenario.reserve import reserve_of

UNSET = {**WITH_DOCKS, "battery.reserve": None}


@pytest.mark.parametrize(("reserve", "leaves"), [(0, False), (None, True)])
def test_a_robot_with_a_fifth_of_its_charge_leaves_unless_the_reserve_is_0(reserve, leaves):
    for charge in (0.12, 0.22):
        values = {"battery.reserve": reserve, "simulator.start_charge": [charge, 1, 1]}
        assert ("APPROACHING" in Diary({**values, "duration": 1}).errands) == leaves


def test_only_robots_that_can_dock_park_or_land_keep_a_reserve_unasked():
    assert reserve_of(scenario_from({})) == 0
    assert reserve_of(scenario_from({"battery.retire": True})) == 0.25
    assert reserve_of(load_scenario("crazyflie", {"battery.reserve": None})) == 0.25
    assert reserve_of(load_scenario("crazyflie", {"battery.reserve": 0})) == 0


def test_the_0_that_an_old_release_saved_is_unset_and_a_new_one_is_kept(tmp_path):
    scenario, file = scenario_from({**UNSET, "battery.reserve": 0}), tmp_path / "scenario.yaml"
    save_scenario(scenario, file)
    assert reserve_of(load_scenario(file)) == 0
    file.write_text(dump_sections({"/**": {**values_of(scenario), "format_version": None}}))
    assert reserve_of(load_scenario(file)) == 0.25
    assert reserve_of(load_scenario(file, {"battery.reserve": 0})) == 0
