"""SDF models of robots: reading the user's own, and placing a copy in the world."""

import copy
import os
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from swarm_density_control.errors import InputError
from swarm_density_control.platforms.table import PLATFORMS
from swarm_density_control.scenario.sections.robot import RobotSettings

# Gazebo's systems that take a Twist, and whether they can move a robot sideways.
_DRIVES = {
    "DiffDrive": False, "TrackedVehicle": False, "MecanumDrive": True, "VelocityControl": True,
}  # fmt: skip
_RESOURCES = ("uri", "albedo_map", "normal_map", "roughness_map", "metalness_map", "emissive_map")


def command_topic(name: str) -> str:
    return f"/model/{name}/cmd_vel"


def pose_topic(name: str) -> str:
    return f"/model/{name}/pose"


def placed(model: Element, name: str, pose: tuple[float, float, float], rate: float) -> Element:
    """A copy at x, y and yaw, with topics of its own, that publishes its true pose."""
    robot = copy.deepcopy(model)
    robot.set("name", name)
    height = (robot.findtext("pose") or "").split()[2:3] or ["0"]
    publishers = [
        plugin for plugin in robot.findall("plugin") if _system(plugin) == "PosePublisher"
    ]
    for old in (*robot.findall("pose"), *publishers):
        robot.remove(old)
    SubElement(robot, "pose").text = f"{pose[0]} {pose[1]} {height[0]} 0 0 {pose[2]}"
    for element in robot.iter():
        if element.tag.endswith("topic") and element.text:
            element.text = f"/model/{name}/{element.text.strip().lstrip('/')}"
    for drive in _drives(robot):
        for old in drive.findall("topic"):
            drive.remove(old)
        SubElement(drive, "topic").text = command_topic(name)
    # Early releases of Harmonic publish a model's pose only along with those of nested ones.
    is_flat = robot.find("model") is None and robot.find("include") is None
    publisher = f"""
      <plugin filename="gz-sim-pose-publisher-system" name="gz::sim::systems::PosePublisher">
        <publish_model_pose>true</publish_model_pose>
        <publish_nested_model_pose>{str(is_flat).lower()}</publish_nested_model_pose>
        <publish_link_pose>false</publish_link_pose>
        <update_frequency>{rate}</update_frequency>
      </plugin>"""
    robot.append(ElementTree.fromstring(publisher))
    return robot


def read_model(path: Path, robot: RobotSettings, notes: list[str]) -> Element:
    """The model in an SDF file or a model's folder, with the full path of each file it names."""
    model = _read(path, (), notes)
    if not (drives := _drives(model)):
        raise InputError(
            f"The model {path} has nothing that drives it. Give it one of Gazebo's systems "
            f"{', '.join(_DRIVES)}. The plugins of Gazebo Classic and Ignition do not work."
        )
    if PLATFORMS[robot.model].moves_sideways and not _DRIVES[_system(drives[0])]:
        raise InputError(
            f"The model {path} cannot move sideways, but robot.model is {robot.model}. "
            "Set it to unicycle."
        )
    return model


def _read(path: Path, including: tuple[Path, ...], notes: list[str]) -> Element:
    path = path.expanduser().resolve()
    file = path / "model.sdf" if path.is_dir() else path
    if file in including:
        raise InputError(f"The model {file} includes itself. Remove that <include>.")
    try:
        model = ElementTree.parse(file).find("model")
    except OSError as error:
        raise InputError(f"The model {file} cannot be read: {error.strerror}.") from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"The model {file} is not valid XML: {error}.") from None
    if model is None:
        raise InputError(
            f"{file} holds no SDF <model>. Convert a URDF with `gz sdf -p robot.urdf > model.sdf`."
        )
    for link in model.iter("link"):
        for visual in link.findall("visual"):
            # Gazebo loads no world that lacks a file, even one that is only seen.
            if missing := _locate_all(visual, file):
                link.remove(visual)
                notes.append(f"{missing} Until then, that part is invisible.")
    if missing := _locate_all(model, file):
        raise InputError(missing)
    for included in model.iterfind(".//include/uri"):
        _read(Path(included.text or ""), (*including, file), notes)
    return model


def _locate_all(part: Element, owner: Path) -> str:
    """Write out the path of each file that is named in it. Gives a sentence if one is missing."""
    for element in part.iter():
        uri = (element.text or "").strip()
        # Gazebo knows the stock materials of Gazebo Classic by name.
        if element.tag in _RESOURCES and uri and not uri.endswith("/gazebo.material"):
            if not (found := _located(uri, owner)):
                return (
                    f"The model {owner} needs {uri}, which was not found. "
                    "Add the folder that holds it to GZ_SIM_RESOURCE_PATH."
                )
            element.text = str(found)
    return ""


def _located(uri: str, owner: Path) -> Path | None:
    """Gazebo would look for it from the world's folder, and download what has an address."""
    scheme, _, name = uri.rpartition("://")
    if scheme not in ("", "file", "model", "package"):
        raise InputError(
            f"The model {owner} needs {uri}, but the world downloads nothing. "
            "Save that beside the model, and name it there."
        )
    folders = [
        Path(folder, below)
        for variable, below in (("GZ_SIM_RESOURCE_PATH", ""), ("AMENT_PREFIX_PATH", "share"))
        for folder in filter(None, os.environ.get(variable, "").split(os.pathsep))
    ]
    places = (folder.absolute() / name for folder in (*owner.parents, *folders))
    return next(filter(os.path.exists, places), None)


def _system(plugin: Element) -> str:
    return plugin.get("name", "").removeprefix("gz::sim::systems::")


def _drives(model: Element) -> list[Element]:
    return [plugin for plugin in model.findall("plugin") if _system(plugin) in _DRIVES]
