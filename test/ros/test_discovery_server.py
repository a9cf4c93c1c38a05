"""Behind a Fast DDS discovery server, where a plain client learns only of the topics it uses."""

import json
import os
import re
import shutil
import sys
import sysconfig
import time

import psutil
import pytest
from support import forking
from support.lab import GATHER, Lab
from support.processes import COMMAND, is_gone

from swarm_density_control.recording.source import open_recording

pytestmark = pytest.mark.ros

PORT = 11811
OPEN = {
    "swarm.names": ["tb*"],
    "robot.radius": 0.1,
    "target.kind": "gaussian",
    "control.law": "transport",
    "control.leader_ratio": 9,
    "control.rate": 10,
    "topics.command": "{name}/swarm_cmd_vel",
}


@pytest.fixture
def lab(tmp_path, own_ros_domain, monkeypatch):
    """Its robots, and all that it starts, are plain clients of a server on loopback."""
    # It is a script that runs the first `python3` on the path, which must have our libraries.
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    if not (program := shutil.which("fastdds")):
        pytest.skip("fastdds is not installed")
    words = [program, "discovery", "-i", "0", "-l", "127.0.0.1", "-p", str(PORT)]
    log = tmp_path / "server.log"
    server = psutil.Process(forking.start(words, log).pid)
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", f"127.0.0.1:{PORT}")
    monkeypatch.setenv("ROS_SUPER_CLIENT", "False")  # As a TurtleBot4's setup does in a script.
    try:
        while "Running on" not in log.read_text():
            assert not is_gone(server), log.read_text()
            time.sleep(0.05)
        lab = Lab(tmp_path)
        yield lab
        lab.close()
    finally:
        print(log.read_text())  # pytest shows it if the test has failed.
        for process in [server, *server.children(recursive=True)]:
            process.kill()


def news_of(view):
    """What the view would tell its page."""
    from websockets.sync.client import connect

    host = re.search(r"127\.0\.0\.1:\d+", view.log)[0]
    with connect(f"ws://{host}/panel", origin=f"http://{host}", proxy=None) as line:
        line.send(json.dumps({"order": "ask", "echo": 0}))
        return json.loads(line.recv())


def test_doctor_and_every_node_work_with_robots_that_fit_a_pattern(lab):
    pytest.importorskip("viser")
    robots = lab.add_robots([(-1, -0.5, 0), (1, 0.5, 0)], ["tb1", "tb2"])
    lab.drive_in_real_time()
    file, bag = lab.scenario_file(OPEN), lab.folder / "bag"
    for robot in robots:
        lab.start("guard", "-r", f"__ns:=/{robot.name}")
        lab.wait_for(lambda robot=robot: robot.commands)
    doctor = lab.spawn(*COMMAND, "doctor", file, "--seconds", "1")
    init = lab.spawn(*COMMAND, "init", "--set=robot.radius=0.1", "--out", lab.folder / "new.yaml")
    lab.wait_for(lambda: doctor.has_ended() and init.has_ended())
    assert "commands  tb1/swarm_cmd_vel and 1 more" in init.log
    assert "2 of 2 robots are ready" in doctor.log

    lab.start_controller(file, sim_time=False)
    module = "swarm_density_control.ros.nodes.recorder"
    recorder = lab.spawn(sys.executable, "-m", module, bag, "--ros-args", "--params-file", file)
    view = lab.spawn(*COMMAND, "view", file)
    lab.wait_for(lambda: lab.status().get("tracked_robots") == "2" and "Recording" in recorder.log)
    lab.wait_for(lambda: lab.arm().success)
    lab.wait_for(lambda: all(robot.distance > 0.1 for robot in robots))
    lab.wait_for(lambda: "Live view" in view.log)

    def shows_both_robots():
        lab.spin(0.2)
        news = news_of(view)
        return news["banner"][0] == "armed" and not news["unheard"]

    lab.wait_for(shows_both_robots)
    recorder.popen.terminate()
    lab.wait_for(recorder.has_ended)
    with open_recording(bag) as recording:
        assert recording.names == ("tb1", "tb2")
        assert recording.samples.all()
        assert recording.has_commands


def test_a_simulation_does_not_join_the_server(lab, monkeypatch):
    """The lab would hear a node's diagnostics, which have the same name in every realm."""
    profile = lab.folder / "client.xml"
    profile.write_text(
        '<profiles xmlns="http://www.eprosima.com"><participant profile_name="client" '
        'is_default_profile="true"><rtps><builtin><discovery_config>'
        "<discoveryProtocol>SUPER_CLIENT</discoveryProtocol><discoveryServersList><locator><udpv4>"
        f"<address>127.0.0.1</address><port>{PORT}</port></udpv4></locator></discoveryServersList>"
        "</discovery_config></builtin></rtps></participant></profiles>"
    )
    monkeypatch.setenv("FASTDDS_DEFAULT_PROFILES_FILE", str(profile))
    file, domain = lab.scenario_file({**GATHER, "duration": 1}), lab.node.context.get_domain_id()
    run = lab.spawn(*COMMAND, "run", file, "--domain", domain, "--out", lab.folder / "out")
    lab.wait_for(run.has_ended, 120)
    assert run.popen.returncode == 0, run.log
    assert not lab.status()
