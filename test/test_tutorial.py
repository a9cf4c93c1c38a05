"""The tutorial's commands and the examples, run as a reader would run them."""

import io
import json
import re
import runpy
import shlex
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import pytest
from PIL import Image, ImageDraw
from support.pictures import leave_blank

from swarm_density_control import load_scenario
from swarm_density_control.cli.main import main
from swarm_density_control.scenario.files import save_scenario

CHECKOUT = Path(__file__).parents[1]
TEXT = (CHECKOUT / "docs/tutorial.md").read_text(encoding="utf-8")
STEPS = [
    [
        shlex.split(line)
        for block in re.findall("```sh\n(.*?)\n```", step, re.S)
        for line in block.splitlines()
    ]
    for step in TEXT.split("\n## ")[1:]
]
# These reports have the same plots as the office's, which are drawn.
LIKE_OTHER_PAGES = ("results/thirty", "results/mine", "results/physics")
TWO_ROBOTS = {
    "swarm.names": ["ada", "bob"],
    "robot.model": "unicycle",
    "robot.radius": 0.125,
    "robot.max_speed": 0.1,
    "robot.max_acceleration": 0.5,
    "topics.pose": "/vrpn_mocap/{name}/pose",
    "simulator.start_positions": [-0.6, 0.2, 0.6, -0.2],
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """What a reader has: the examples, a drawing, and the scenarios on the page."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(CHECKOUT / "examples", "examples")
    drawing = Image.new("L", (60, 40), "white")
    ImageDraw.Draw(drawing).ellipse((10, 5, 50, 35), "black")
    drawing.save("mine.png")
    for text, name in re.findall("```yaml\n(# (\\S+)\n.*?)```", TEXT, re.S):
        Path(name).write_text(text)
    return tmp_path


def run(words, *more):
    assert words[0] == "swarm-density"
    with mock.patch("sys.stdin", io.StringIO("yes\n")):
        assert main([*words[1:], *more]) == 0


@pytest.mark.parametrize("step", [pytest.param(1, marks=pytest.mark.ros), 2, 3, 4, 5])
def test_a_step_without_robots_leaves_its_reports(folder, step):
    if "mujoco" in str(STEPS[step]):
        pytest.importorskip("mujoco")
    for words in STEPS[step]:
        with pytest.MonkeyPatch.context() as patch:
            if words[-1] in LIKE_OTHER_PAGES:
                leave_blank(patch)
            run(words, "--set", "duration=1")
    folders = [words[-1] for words in STEPS[step] if "--out" in words]
    assert folders
    assert all(Path(out, "report.html").is_file() for out in folders)


@pytest.mark.ros
def test_the_first_run_on_robots_with_the_simulator_in_their_place(folder, lab):
    (init, check, simulate), (doctor, calibrate, launch, arm, stop, analyze) = STEPS[0], STEPS[6]

    def start_robots(keys, instead_of=None):
        if instead_of:
            instead_of.popen.terminate()
            lab.wait_for(instead_of.has_ended)
        stand_ins = (sys.executable, "-m", "support.as_real_robots")
        robots = lab.spawn(*stand_ins, "--ros-args", "--params-file", lab.scenario_file(keys))
        lab.wait_for(lambda: "Simulating" in robots.log)
        return robots

    lab.period = 0.05
    robots = start_robots(TWO_ROBOTS)
    lab.wait_for(lambda: lab.status("/swarm_simulator"))
    run(init, "--set", "robot.radius=0.125")
    run(check)
    with pytest.MonkeyPatch.context() as patch:
        leave_blank(patch)
        run(simulate, "--set", "duration=0.2")
    run(doctor, "--seconds", "2")
    # In real time, the calibration would take half a minute.
    clock = {"simulator.publish_clock": True, "simulator.speed": 5}
    robots = start_robots(TWO_ROBOTS | clock, instead_of=robots)
    run(calibrate, "--set", "simulator.publish_clock=true")
    assert load_scenario("calibrated.yaml").tracker.offsets == pytest.approx([0] * 6, abs=0.05)
    if not (find_spec("launch_ros") and shutil.which("ros2")):
        pytest.skip("doctor and calibrate passed. The rest needs launch_ros and ros2.")
    in_real_time = load_scenario("calibrated.yaml", {"simulator.publish_clock": False})
    save_scenario(in_real_time, Path("calibrated.yaml"))
    start_robots(TWO_ROBOTS, instead_of=robots)
    launched = lab.spawn(*launch)
    try:
        lab.wait_for(lambda: lab.status().get("tracked_robots") == "2")
        lab.wait_for(lambda: "Recording" in launched.log)
        for words, state in ((arm, "armed"), (stop, "emergency stop")):
            subprocess.run(words, check=True)
            lab.wait_for(lambda: lab.status()["state"] == state)  # noqa: B023
    finally:
        # After any other signal, `ros2 launch` leaves its nodes running.
        launched.popen.send_signal(signal.SIGINT)
        launched.popen.wait(60)
    run(analyze)
    assert json.loads(Path(analyze[-1], "summary.json").read_text())["robots"] == 2


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("own_loop", r"at x = -0\.8\..*at x = 0\.8\. 100 lead"),
        (
            "how_many_leaders",
            r"With 2 of.*With 7 of.*With 13 of 20 robots leading, the error halved",
        ),
        ("rehearse_a_fault", r"robot_3 was held: not moving as commanded.*Contacts: 0"),
    ],
)
def test_an_example_runs(name, expected, capsys):
    runpy.run_path(CHECKOUT / f"examples/{name}.py")
    assert re.search(expected, capsys.readouterr().out, re.S)
