"""`package.xml` declares whatever the code imports."""

import ast
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

CHECKOUT = Path(__file__).parents[1]
MANIFEST = (CHECKOUT / "package.xml").read_text(encoding="utf-8")
OURS = {"swarm_density_control", "benchmarks", "support"}
# Interfaces are also imported by a name in a string, such as "nav_msgs/msg/Odometry".
INTERFACES = re.compile(r"([a-z]\w*_(?:msgs|srvs|interfaces))(/(msg|srv|action)/\w*)?")


def imported_by(*folders, also_by_name):
    for path in (path for folder in folders for path in (CHECKOUT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]
            elif also_by_name and isinstance(node, ast.Constant):
                found = INTERFACES.fullmatch(str(node.value))
                yield from [found[1]] if found else []


def declared(*tags):
    """The modules of these dependencies, and those that rosdep is said not to install."""
    keys = [item.text for item in ElementTree.fromstring(MANIFEST) if item.tag in tags]
    modules = {key.removeprefix("python3-").replace("pil", "PIL") for key in keys}
    stated = " ".join(re.findall(r"^ +(?:extra|driver) .+: (.+)$", MANIFEST, re.MULTILINE))
    return modules | set(stated.split()) | OURS | sys.stdlib_module_names


def test_the_package_and_its_launch_files_import_only_what_is_declared():
    used = set(imported_by("swarm_density_control", "launch", also_by_name=True))
    assert {"rclpy", "launch_ros", "nav_msgs", "viser"} <= used
    assert not used - declared("exec_depend")


def test_the_tests_import_only_what_is_declared():
    used = set(imported_by("test", also_by_name=False))
    assert not used - declared("exec_depend", "test_depend")


def test_each_stated_extra_can_be_installed():
    extras = re.findall(r"^ +extra (\S+):", MANIFEST, re.MULTILINE)
    offered = re.findall(r"^(\S+) = \[", (CHECKOUT / "pyproject.toml").read_text(), re.MULTILINE)
    assert extras
    assert set(extras) <= set(offered)
