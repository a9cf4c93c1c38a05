import json
import re

import pytest
from support.docks import WITH_DOCKS

from swarm_density_control import InputError, load_scenario
from swarm_density_control.cli.main import main
from swarm_density_control.design.findings import findings_of
from swarm_density_control.scenario.files import save_scenario, scenario_from

DATABASE = """docks:
  dock1: {type: charger, frame: map, pose: [-1.39, 0, 3.14], id: c67}
  2: {type: charger, pose: [1.39, 0.7, 0]}
"""


def findings(values):
    return findings_of(scenario_from({**WITH_DOCKS, **values}))


def test_check_counts_docks_and_the_ceiling(capsys):
    assert main(["check", "all_day", "--json"]) == 0
    checks = json.loads(capsys.readouterr().out)
    # A robot drains 0.0001 and fills 0.0003, so a quarter of twelve charge: three, with no slack.
    assert checks["robots_on_shape"] == pytest.approx(9) and checks["docks_needed"] == 4
    assert not checks["warnings"]


def test_too_few_docks_lower_the_ceiling():
    rates = {"simulator.idle_drain": 2e-4, "simulator.charge_rate": 1e-4}
    found = findings({**rates, "docks.poses": [-1.39, 0, 3.14]})
    assert found.figures["robots_on_shape"] == pytest.approx(0.5)
    assert "needs 3 docks, and has 1" in found.warnings[0]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"arena.obstacles": [-0.5, -1, -0.4, 0.9]}, "dock_0, dock_1: the largest robots find no"),
        ({"docks.poses": [0.6, 0, 0]}, "dock_0: on the shape"),
        ({"simulator.idle_drain": 0}, "describe its batteries"),
    ],
)
def test_check_warns_of_docks(values, words):
    assert words in " ".join(findings(values).warnings)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"docks.poses": [1, 0]}, "3 for each dock"),
        (
            {"docks.poses": [-1.45, 0, 3.14]},
            "dock_0 at (-1.45, 0), where a robot would be in a wall",
        ),
        ({"docks.poses": [-1.39, 0, 1.57]}, "a wall is in the way"),
        ({"docks.poses": [-1.39, 0, 0], "docks.kind": "nav2"}, "a wall is in the way"),
        ({"docks.poses": [-1.39, 0, 3.14, -1.39, 0.2, 3.14]}, "block the way onto dock_1"),
        ({"battery.resume": 0.2, "battery.reserve": 0.15}, "battery.resume is 0.2"),
        ({"simulator.broken_docks": ["dock_2"]}, "dock_0, dock_1"),
        ({"docks.kind": "create3", "topics.layout": "batched"}, "per_robot"),
    ],
)
def test_bad_docks_are_refused(values, words):
    with pytest.raises(InputError, match=re.escape(words)):
        findings(values)


def test_nav2s_database_is_read_and_saved_with_the_scenario(tmp_path):
    (file := tmp_path / "database.yaml").write_text(DATABASE)
    values = {**WITH_DOCKS, "docks.poses": None, "docks.file": str(file)}
    (tmp_path / "out").mkdir()
    save_scenario(scenario_from(values), tmp_path / "out/scenario.yaml")
    file.unlink()
    assert load_scenario(tmp_path / "out/scenario.yaml").docks.listed == (
        ("dock1", (-1.39, 0, 3.14), "charger", "map", False, False),
        ("2", (1.39, 0.7, 0), "charger", "map", False, False),
    )
    for text, words in (
        ("- 1", "lists no docks"),
        (DATABASE.replace(", 3.14", ""), "pose of dock1 has 2 numbers"),
        (DATABASE.replace("frame: map", "frame: odom"), "several frames: map, odom"),
    ):
        file.write_text(text)
        with pytest.raises(InputError, match=words):
            scenario_from(values)


PARAMETERS = """/tb3_0/docking_server:
  ros__parameters:
    dock_plugins: [plain, rear]
    plain: {plugin: "opennav_docking::SimpleChargingDock"}
    rear: {plugin: "opennav_docking::SimpleChargingDock", dock_direction: backward}
    docks: [home, flex]
    home: {type: plain, frame: map, pose: [-1.39, 0, 3.14]}
    flex: {type: rear, pose: [1.39, 0.7, 0]}
"""


def test_docks_are_read_from_the_parameters_of_nav2s_server(tmp_path):
    def docks(text):
        (file := tmp_path / "nav2_params.yaml").write_text(text)
        values = {**WITH_DOCKS, "docks.poses": None, "docks.file": str(file)}
        return scenario_from(values).docks.listed

    assert docks("amcl: {ros__parameters: {alpha1: 0.2}}\n" + PARAMETERS) == (
        ("home", (-1.39, 0, 3.14), "plain", "map", False, False),
        ("flex", (1.39, 0.7, 0), "rear", "map", True, False),
    )
    assert docks(PARAMETERS + "    dock_backwards: true")[0].is_backwards
    assert docks(PARAMETERS.replace("backward", "backward, rotate_to_dock: true"))[1].turns_first
    with pytest.raises(InputError, match="pose of spare"):
        docks(PARAMETERS.replace("[home, flex]", "[home, spare]"))
    with pytest.raises(InputError, match=r"keeps its docks in /lab/docks\.yaml"):
        docks(PARAMETERS.replace("docks: [home, flex]", "dock_database: /lab/docks.yaml"))
