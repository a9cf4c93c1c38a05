"""Imports point one way, and ROS stays in its own package."""

import ast
import re
from functools import cache
from pathlib import Path

import swarm_density_control

PACKAGE = Path(swarm_density_control.__file__).parent
LAYERS = (
    "errors", "extras", "allocator", "arrays", "compiled", "phrases", "tables", "platforms",
    "scenario", "fields", "targets", "fleet", "perception", "safety", "laws", "behaviours",
    "design", "results", "control", "calibration", "messages", "links", "drafting",
    "simulation", "recording",
    "report", "gazebo", "robotarium", "analysis", "studies",
    "api", "ros", "view", "cli", "__main__", "__init__",
)  # fmt: skip
# The bare dataclasses of a scenario lie below the platforms, and its rules and loading above them.
SCHEMA = (["scenario", "schema"], ["scenario", "sections"])


@cache
def imports():
    return list(read_imports())


def read_imports():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, layer, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = node.module.split(".")
                yield from ((path, layer, [*module, alias.name]) for alias in node.names)


def test_imports_point_down_the_layers():
    ours = [
        (path, layer, name[1])
        for path, layer, name in imports()
        if name[0] == PACKAGE.name and not (layer == "platforms" and name[1:3] in SCHEMA)
    ]
    assert len(ours) > 100
    assert not [item for item in ours if LAYERS.index(item[2]) > LAYERS.index(item[1])]


def test_only_the_ros_package_imports_ros():
    def is_ros(name):
        return name.startswith(("rcl", "launch", "rosidl")) or name.endswith(("_msgs", "_srvs"))

    assert {layer for _, layer, name in imports() if is_ros(name[0])} == {"ros"}


def test_no_import_by_name_hides_from_these_tests():
    """The commands load each other by name, and nothing lies above them."""
    by_name = re.compile(rf"""import_module\(\s*f?["']{PACKAGE.name}\.(?!cli\.)""")
    assert not [path for path in PACKAGE.rglob("*.py") if by_name.search(path.read_text("utf-8"))]


def test_only_the_step_wires_a_controller_to_perception():
    def wires(path):
        if "controller" not in (text := path.read_text("utf-8")).lower():
            return False
        calls = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call))
        made = {ast.unparse(call.func).rpartition(".")[2] for call in calls}
        return made & {"Controller", "controller_for"} and made & {
            "Perception",
            "perception_for",
            "Tracker",
        }

    paths = [*PACKAGE.rglob("*.py"), *Path(__file__).parents[1].glob("benchmarks/*.py")]
    assert list(filter(wires, paths)) == [PACKAGE / "control" / "step.py"]
