"""Only a platform knows its vehicle, and the parts that it names keep to the layers."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import swarm_density_control
from swarm_density_control import load_scenario
from swarm_density_control.platforms.table import PLATFORMS, platform_of

PACKAGE = Path(swarm_density_control.__file__).parent
SOURCES = [*PACKAGE.rglob("*.py"), *(PACKAGE.parent / "launch").glob("*.py")]
# The package in which each part is looked for.
HOMES = {
    "steering": "fleet", "start_stop": "behaviours", "link": "links", "log": "results",
    "plants": "simulation", "motors": "simulation", "body": "gazebo", "guard": "ros/nodes",
    "survey": "ros/tools", "readout": "view", "sender": "ros/nodes",
}  # fmt: skip
NAMES = {name for each in PLATFORMS.values() for name in (each.name, each.layout) if name}
CLASSES = {type(each).__name__ for each in PLATFORMS.values()}


def questions_about_the_vehicle(source):
    """The lines that test which vehicle a robot is."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Compare | ast.MatchValue):
            texts = {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}
            if texts & NAMES or re.search(r"robot\.model|platform\S*\.name", ast.unparse(node)):
                yield node.lineno
        elif isinstance(node, ast.Attribute) and node.attr in ("is_flight", "flies"):
            yield node.lineno
        elif isinstance(node, ast.ImportFrom) and ".platforms." in node.module:
            yield from (node.lineno for alias in node.names if alias.name in CLASSES)


def test_nothing_outside_a_platform_asks_which_vehicle_a_robot_is():
    assert not [
        f"{path.name}:{line}"
        for path in SOURCES
        if path.parent.name != "platforms"
        for line in questions_about_the_vehicle(path.read_text("utf-8"))
    ]


def test_the_code_that_every_swarm_runs_knows_nothing_of_a_flight():
    shared = [
        "control/step", "control/controller", "analysis/what_if", "simulation/loop",
        "simulation/closed_loop", "ros/nodes/controller", "ros/nodes/reporter",
    ]  # fmt: skip
    for module in shared:
        code = ast.walk(ast.parse((PACKAGE / f"{module}.py").read_text("utf-8")))
        names = [getattr(node, key, "") for node in code for key in ("id", "attr", "name")]
        assert not re.findall("flight|flying|airborne|drone", str(names), re.IGNORECASE), module


@pytest.mark.parametrize(
    "line",
    [
        "kind.robot.model != other",
        "model in ('unicycle', 'tank')",
        "layout == 'crazyswarm2'",
        "platform_of(kind).name == other",
        "scenario.topics.is_flight",
        "from swarm_density_control.platforms.crazyflie import Crazyflie",
    ],
)
def test_each_way_of_asking_is_seen(line):
    assert list(questions_about_the_vehicle(line))


@pytest.mark.parametrize("platform", PLATFORMS.values(), ids=list(PLATFORMS))
def test_each_part_that_a_platform_names_exists(platform):
    for attribute, home in HOMES.items():
        names = getattr(platform, attribute)
        for name in filter(None, names.values() if attribute == "plants" else [names]):
            module, _, member = name.partition(":")
            source = (PACKAGE / home / f"{module}.py").read_text("utf-8")
            assert re.search(rf"^(class|def) {member}\b", source, re.MULTILINE), name


def test_a_part_is_loaded_only_from_a_package_that_the_test_of_the_layers_sees():
    sources = [path.read_text("utf-8") for path in SOURCES]
    loaders = "".join(source for source in sources if re.search(r"base import .*\bpart\b", source))
    packages = re.findall(r"(?<!def )(?<![\w.])part\(\s*([^,]+)", loaders)
    assert packages
    assert all(re.fullmatch(r"__package__|\w+\.__name__", package) for package in packages)


def test_the_table_is_in_no_import_cycle_and_needs_only_the_schema():
    imports, waiting = {}, ["platforms.table"]
    while waiting:
        module = waiting.pop()
        source = (PACKAGE / f"{module.replace('.', '/')}.py").read_text("utf-8")
        imports[module] = set(re.findall(rf"from {PACKAGE.name}\.([\w.]+) import", source))
        waiting += imports[module] - imports.keys()
    TopologicalSorter(imports).prepare()
    assert "scenario.keys" not in imports


def test_the_layout_crazyswarm2_chooses_drones_without_a_model():
    scenario = load_scenario("crazyflie", {"robot.model": "holonomic"})
    assert platform_of(scenario) is PLATFORMS["crazyflie"]
