"""The source files of a user's own laws, which go along with the upload."""

import sys
from importlib import import_module
from importlib.metadata import entry_points
from modulefinder import ModuleFinder
from pathlib import Path
from tokenize import open as open_source

from swarm_density_control.errors import InputError
from swarm_density_control.laws.own import UserLaw
from swarm_density_control.laws.table import ENTRY_POINTS, LAWS
from swarm_density_control.phrases import listing
from swarm_density_control.robotarium.testbed import LIBRARIES
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.scenario.teams import teams_of

_THERE = {*sys.stdlib_module_names, *LIBRARIES, __name__.partition(".")[0]}


def law_in_file(choice: str) -> tuple[UserLaw, str]:
    """The law that `FILE:NAME` names, and its `module:name`."""
    file, _, name = choice.rpartition(":")
    path = Path(file).expanduser().absolute()
    if path.suffix != ".py" or not path.is_file() or not path.stem.isidentifier():
        raise InputError(
            f"--law is {choice}, but it must name a Python file that can be imported, and a "
            "function or class in it, as in my_law.py:gather."
        )
    sys.path.insert(0, str(path.parent))
    try:
        module = import_module(path.stem)
        if path.stem in _THERE or getattr(module, "__file__", None) != str(path):
            raise ImportError(f"another module is called {path.stem}, so rename the file")
        return getattr(module, name), f"{path.stem}:{name}"
    except Exception as error:
        raise InputError(f"The law {choice} could not be loaded: {error!r}.") from None


def law_sources(scenario: Scenario, law: str) -> dict[str, str]:
    """By path, those of `module:name` and of the installed laws that the scenario names."""
    names = {team.scenario.control.law for team in teams_of(scenario)} - LAWS.keys()
    points = [point for point in entry_points(group=ENTRY_POINTS) if point.name in names]
    sources = _module_sources(law.partition(":")[0]) if law else {}
    for point in points:
        sources |= _module_sources(point.module)
    if points:
        lines = [f"[{ENTRY_POINTS}]", *(f"{point.name} = {point.value}" for point in points)]
        sources["own_laws-0.dist-info/entry_points.txt"] = "\n".join(lines)
        sources["own_laws-0.dist-info/METADATA"] = "Name: own_laws\nVersion: 0\n"
    return sources


def _module_sources(module: str) -> dict[str, str]:
    """The module, and what it imports from its own package or from the user's files beside it."""
    package = module.partition(".")[0]
    top = Path(import_module(package).__file__ or "")
    root = top.parents[1] if top.stem == "__init__" else top.parent
    finder = ModuleFinder([str(root)], excludes=list(_THERE))
    try:
        finder.import_hook(module)
    except (AttributeError, ImportError):
        raise InputError(f"Each folder that {module} imports from needs an __init__.py.") from None
    among_libraries = root.name in ("site-packages", "dist-packages")
    files = {name: Path(str(vars(found)["__file__"])) for name, found in finder.modules.items()}
    own = {
        name: file
        for name, file in files.items()
        if file.suffix == ".py" and (name.partition(".")[0] == package or not among_libraries)
    }
    imported = {name.partition(".")[0] for name in (*files, *finder.badmodules)}
    if lacking := sorted(imported - _THERE - own.keys()):
        raise InputError(
            f"The law in {module} imports {listing(lacking)}, which the Robotarium does not have. "
            "Use NumPy, SciPy or another library in its libraries.txt."
        )
    return {file.relative_to(root).as_posix(): _source(file) for file in own.values()}


def _source(path: Path) -> str:
    with open_source(path) as file:
        return file.read()
