"""Keeps every test's traffic on this machine, and makes property tests repeatable."""

import ctypes
import fcntl
import gc
import importlib.util
import itertools
import os
import platform
import socket
import struct
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from support.pictures import leave_blank

from swarm_density_control import compiled
from swarm_density_control.ros.tools.processes import localhost_environment

CLONE_NEWNET, CLONE_NEWNS = 0x40000000, 0x20000
MS_REC, MS_PRIVATE = 0x4000, 0x40000
SIOCSIFFLAGS = 0x8914
IFF_UP = 1
DRAW_THEIR_PICTURES = (
    "report/", "test_reproduce", "test_tutorial", "test_humble", "odd_names", "has_a_plot",
)  # fmt: skip
LONGEST = "test_tutorial", "test_view.py"

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")
os.environ.update(localhost_environment(), OPENBLAS_NUM_THREADS="1")
gc.set_threshold(20_000)
HERE = Path(__file__).parent
FOR_CHILDREN = [str(HERE / "support/startup"), str(HERE), os.environ.get("PYTHONPATH")]
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, FOR_CHILDREN))
_tests_so_far = itertools.count(os.getpid())


def pytest_configure():
    """Where we may, each worker gets a network that has only loopback, and its own /dev/shm.

    Fast DDS names its shared memory by port numbers, which are unique only within one network.
    """
    libc = ctypes.CDLL(None)
    if sys.platform == "linux" and libc.unshare(CLONE_NEWNET | CLONE_NEWNS) == 0:
        with socket.socket() as control:
            fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
        if libc.mount(None, b"/", None, MS_REC | MS_PRIVATE, None) == 0:
            libc.mount(b"tmpfs", b"/dev/shm", b"tmpfs", 0, None)


def pytest_ignore_collect(collection_path, config):
    """Each worker of `make pytest-ros` is spared the import of all other tests."""
    if config.option.markexpr == "ros" and collection_path.match("test_*.py"):
        return b"mark.ros" not in collection_path.read_bytes() or None
    return None


def pytest_runtest_setup(item):
    if item.get_closest_marker("ros") and not importlib.util.find_spec("rclpy"):
        if (sys.platform, platform.machine()) == ("linux", "x86_64"):
            pytest.fail("rclpy is missing, though this platform has wheels. Run `make install`.")
        pytest.skip("There is no ROS 2 on this platform.")


@pytest.fixture(autouse=True)
def own_ros_domain(monkeypatch, tmp_path_factory):
    """Without root, parallel workers share one network, so each keeps to domains of its own."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 5
    monkeypatch.setenv("ROS_DOMAIN_ID", str(1 + 20 * worker + next(_tests_so_far) % 20))
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path_factory.getbasetemp() / "ros_log"))


@pytest.fixture(autouse=True)
def blank_pictures(request, monkeypatch):
    draws = any(part in request.node.nodeid for part in DRAW_THEIR_PICTURES)
    if request.node.get_closest_marker("ros") or not draws:
        leave_blank(monkeypatch)


@pytest.fixture(autouse=True)
def no_compiling_for_ros(request, monkeypatch):
    """Each process would load Numba for itself, only to analyse a few robots."""
    if request.node.get_closest_marker("ros"):
        monkeypatch.setenv(compiled.SWITCH, "0")


@pytest.fixture
def slow_discovery(monkeypatch):
    """A controller waits as long for another as it does outside the tests."""
    monkeypatch.setenv("SLOW_DISCOVERY", "1")


@pytest.fixture
def lab(request, tmp_path, own_ros_domain):
    from support.lab import Lab

    assert request.node.get_closest_marker("ros"), "A test with a lab needs the mark `ros`."
    lab = Lab(tmp_path)
    yield lab
    lab.close()


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: not any(part in item.nodeid for part in LONGEST))


def pytest_collection_finish():
    """What has been imported lives to the end, so the garbage collector need not search it."""
    gc.freeze()
