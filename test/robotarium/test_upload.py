import os
import runpy
import subprocess
import sys
from base64 import b64decode
from importlib.util import find_spec
from pathlib import Path

import pytest
from PIL import Image, PngImagePlugin
from support import robotarium

from swarm_density_control import InputError, load_scenario
from swarm_density_control.cli.main import main
from swarm_density_control.recording.source import open_recording
from swarm_density_control.robotarium.export import upload_for
from swarm_density_control.robotarium.fit import fitted

# Runs main.py where only NumPy, SciPy, Matplotlib, Pillow and PyYAML are installed.
BARE = """
import runpy, sys
from importlib.machinery import PathFinder
from tempfile import gettempdir

THERE = "numpy scipy matplotlib mpl_toolkits PIL yaml cycler dateutil kiwisolver packaging"
THERE += " pyparsing six contourpy fontTools cvxopt rps swarm_files"

class OnlyWhatIsThere(PathFinder):
    @classmethod
    def find_spec(cls, name, path=None, target=None):
        if name.partition(".")[0] in (*THERE.split(), *sys.stdlib_module_names) or name[0] == "_":
            return super().find_spec(name, path, target)
        unpacked = [sys.path[0]] if sys.path[0].startswith(gettempdir()) else []
        return super().find_spec(name, path or unpacked, target)

sys.meta_path[2:] = [OnlyWhatIsThere]
runpy.run_path("main.py", run_name="__main__")
"""
BRIEF = ["--set", "swarm.count=2", "--set", "duration=0.3"]


def run_bare(folder, *paths):
    (scratch := folder.with_name("scratch")).mkdir()
    environment = {"TMPDIR": str(scratch), "MPLBACKEND": "template"}
    environment["PYTHONPATH"] = os.pathsep.join([*map(str, paths), os.getenv("PYTHONPATH", "")])
    ended = subprocess.run(
        [sys.executable, "-c", BARE], cwd=folder, env=os.environ | environment,
        capture_output=True, text=True,
    )  # fmt: skip
    assert not ended.returncode, ended.stderr
    return ended.stdout


@pytest.fixture
def laws(tmp_path, monkeypatch):
    """A folder for modules that are forgotten after the test."""
    (folder := tmp_path / "laws").mkdir()
    monkeypatch.syspath_prepend(folder)
    yield folder
    for path in folder.glob("*.py"):
        sys.modules.pop(path.stem, None)


def test_an_upload_runs_without_our_package_or_its_extras(tmp_path, laws):
    pytest.importorskip("resvg_py")
    (laws / "east.py").write_text("from pace import PACE\nlaw = lambda s: 0 * s.position + PACE")
    (laws / "pace.py").write_text("from swarm_density_control import simulate\nPACE = (0.1, 0)")
    (laws / "west.py").write_text("law = lambda s: 0 * s.position - (0.1, 0)  # It's '''\\ é")
    (laws / "west-1.dist-info").mkdir()
    (laws / "west-1.dist-info/entry_points.txt").write_text(
        "[swarm_density_control.laws]\nwest = west:law"
    )
    (tmp_path / "dot.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="5"/></svg>'
    )
    keys = ["target.kind=image", f"target.file={tmp_path}/dot.svg", "safety.command_timeout=30"]
    keys += ["teams.back.names=[robot_1]", "teams.back.control.law=west"]
    arguments = [*BRIEF, *(f"--set={key}" for key in keys), f"--law={laws}/east.py:law"]
    assert main(["robotarium", "robotarium", *arguments, "--out", str(tmp_path / "up")]) == 0
    (tmp_path / "rps").mkdir()
    (tmp_path / "rps/robotarium.py").write_text(Path(robotarium.__file__).read_text())

    assert "No errors" in run_bare(tmp_path / "up", tmp_path)
    names = sorted(path.name for path in (tmp_path / "up").glob("[!.]*"))
    assert names == ["main.py", "swarm_files.py", "swarm_run.txt"]
    with open_recording(tmp_path / "up") as recording:
        (chunk,) = recording.chunks()
    east, west = chunk.commands.velocity[-2:, 0]
    assert west < 0 < east


@pytest.mark.skipif(not find_spec("rps"), reason="the Robotarium's simulator is not installed")
def test_the_robotariums_simulator_accepts_an_upload(tmp_path):
    assert main(["robotarium", "robotarium", *BRIEF, "--out", str(tmp_path / "up")]) == 0
    assert "No errors or warnings" in run_bare(tmp_path / "up")


def test_no_path_of_this_computer_is_uploaded(tmp_path):
    (notes := PngImagePlugin.PngInfo()).add_text("Source", str(tmp_path))
    Image.linear_gradient("L").save(tmp_path / "shape.png", pnginfo=notes)
    (tmp_path / "steps.yml").write_text(f"- {{kind: image, file: {tmp_path}/shape.png}}")
    changes = {"target.kind": "sequence", "target.file": f"{tmp_path}/steps.yml"}
    changes |= {"teams.a.count": 1, "teams.a.target.kind": "text"}
    changes |= {"teams.a.target.file": f"{tmp_path}/unused.png"}
    files = upload_for(fitted(load_scenario("robotarium", changes)))
    (tmp_path / "files.py").write_text(files["swarm_files.py"], encoding="utf-8")
    (picture,) = map(b64decode, runpy.run_path(tmp_path / "files.py")["BINARY"].values())
    everything = "".join(files.values()).encode() + picture
    assert bytes(tmp_path) not in everything
    assert bytes(Path(__file__).parents[2]) not in everything
    with pytest.raises(InputError, match="Remove that path"):
        upload_for(fitted(load_scenario("robotarium", {"control.options.data": str(tmp_path)})))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import rich\nlaw = lambda s: s.position", "imports rich, which the Robotarium"),
        ("law = lambda s: 1 / 0", "raised ZeroDivisionError"),
        ("other = 1", "could not be loaded"),
    ],
)
def test_a_law_that_cannot_run_there_is_refused(tmp_path, laws, capsys, source, message):
    (laws / "mine.py").write_text(source)
    arguments = [*BRIEF, "--set", "safety.command_timeout=30", f"--law={laws}/mine.py:law"]
    assert main(["robotarium", "robotarium", *arguments, "--out", str(tmp_path / "up")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "up").exists()
