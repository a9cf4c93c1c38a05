"""The two files to upload. One holds our sources and the scenario, and the other unpacks them."""

import base64
import os
import re
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from swarm_density_control.errors import InputError
from swarm_density_control.robotarium.experiment import LOGBOOK, SCENARIO
from swarm_density_control.robotarium.own_laws import law_sources
from swarm_density_control.scenario.files import save_scenario
from swarm_density_control.scenario.linked_files import is_yaml
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.targets.conversion import read_ahead
from swarm_density_control.targets.files import open_picture
from swarm_density_control.targets.geometry import MESH_ENDINGS

MAIN, FILES = "main.py", "swarm_files.py"
_PACKAGE = Path(__file__).parents[1]
# Neither the step nor a user's law needs these.
_LEFT_OUT = ("analysis", "calibration", "cli", "drafting", "gazebo", "ros", "studies", "view")
_CONVERTED = {".svg": "svg", ".svgz": "svg"} | {ending: ending[1:] for ending in MESH_ENDINGS}
_PATH = re.compile(r"""(?<![\w/:.!])~?/[^\s/'",]+/[^\s'",}\])]+""")
_MAIN = '''"""Runs a scenario of swarm_density_control on the Robotarium, and saves {logbook}.

Upload this file and {files}, and mark this one as the main file.
"""

import base64
import sys
import tempfile
from pathlib import Path

from rps.robotarium import Robotarium

sys.dont_write_bytecode = True
from swarm_files import BINARY, TEXT

LAW = {law!r}

with tempfile.TemporaryDirectory() as folder:
    files = {{name: text.encode() for name, text in TEXT.items()}}
    files |= {{name: base64.b64decode(text) for name, text in BINARY.items()}}
    for name, content in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(content)
    sys.path.insert(0, folder)
    from swarm_density_control.robotarium.experiment import run

    run(Robotarium, Path(folder), LAW)
'''
_FILES = '''"""The files that main.py unpacks: a scenario, and the sources that run it.

swarm_density_control is licensed under Apache-2.0: https://www.apache.org/licenses/LICENSE-2.0
"""

TEXT = {{
{text}}}

BINARY = {{
{binary}}}
'''


def upload_for(scenario: Scenario, law: str = "") -> dict[str, str]:
    """The files by name, for a scenario that is `fitted`. `law` is a user's `module:name`."""
    files = _scenario_files(scenario)
    text = {name: content.decode() for name, content in files.items() if is_yaml(name)}
    binary = {
        name: base64.encodebytes(content).decode()
        for name, content in files.items()
        if name not in text
    }
    text |= law_sources(scenario, law)
    _check_no_paths(text)
    for path in sorted(_PACKAGE.rglob("*.py")):
        if path.relative_to(_PACKAGE).parts[0] not in _LEFT_OUT:
            text[path.relative_to(_PACKAGE.parent).as_posix()] = path.read_text(encoding="utf-8")
    return {
        MAIN: _MAIN.format(logbook=LOGBOOK, files=FILES, law=law),
        FILES: _FILES.format(text=_entries(text), binary=_entries(binary)),
    }


def _scenario_files(scenario: Scenario) -> dict[str, bytes]:
    with TemporaryDirectory() as folder:
        save_scenario(scenario, Path(folder, SCENARIO))
        return {path.name: _plain(path) for path in sorted(Path(folder).iterdir())}


def _plain(path: Path) -> bytes:
    """What a target's file shows, with no need of an extra. Editors leave paths in the rest."""
    ending = path.suffix.lower()
    if ending in _CONVERTED:
        return read_ahead(path, _CONVERTED[ending])
    if ending in Image.registered_extensions() and "target" in path.stem:
        picture = open_picture(path)
        Image.frombytes("RGBA", picture.size, picture.tobytes()).save(pixels := BytesIO(), "PNG")
        return pixels.getvalue()
    return path.read_bytes()


def _check_no_paths(texts: Mapping[str, str]) -> None:
    for name, text in texts.items():
        for path in _PATH.findall(text):
            if os.path.exists(os.path.expanduser(path)):  # noqa: PTH110, PTH111 (they never raise)
                where = "The scenario" if is_yaml(name) else name
                raise InputError(
                    f"{where} names {path}, which the Robotarium does not have. Remove that "
                    "path. If a law needs numbers from it, put them in the law's source."
                )


def _entries(texts: Mapping[str, str]) -> str:
    """As the items of a dict in Python, with their lines kept so that people can read them."""
    escaped = (text.replace("\\", "\\\\").replace("'", "\\'") for text in texts.values())
    pairs = zip(texts, escaped, strict=True)
    return "".join(f"{name!r}: '''\\\n{text}''',\n" for name, text in pairs)
