"""Starting our nodes as child processes, out of reach of a lab's real robots."""

import ctypes
import importlib.util
import os
import random
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from swarm_density_control.errors import InputError
from swarm_density_control.extras import install_command
from swarm_density_control.ros.nodes.arguments import LONGEST_WIND_DOWN
from swarm_density_control.scenario.presets import shipped_scenarios

# The domains whose ports stay clear of the range that Linux hands out at random.
_DOMAINS = range(1, 102)
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_PR_SET_PDEATHSIG = 1
_SECONDS_TO_CONNECT = 90
_REFUSED = 2


def has_ros() -> bool:
    return importlib.util.find_spec("rclpy") is not None


def require_ros(alternative: str = "") -> None:
    if not has_ros():
        raise InputError(
            f"This needs ROS 2, and rclpy is not installed. {alternative}".strip()
            + ' Source a ROS 2 installation, or on Linux x86_64 add the "ros" extra. '
            + f"Run: {install_command('ros')}"
        )


def localhost_environment() -> dict[str, str]:
    """Variables that keep a node's discovery on this machine."""
    if "zenoh" in os.environ.get("RMW_IMPLEMENTATION", ""):
        raise InputError(
            "RMW_IMPLEMENTATION is Zenoh's, which cannot be kept to this machine, so real robots "
            "might hear these nodes. Unset it, or accept that with --network or localhost:=false."
        )
    variables = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        "ROS2_EASY_MODE": "",
    }
    # Fast DDS can also be given a discovery server in files, and these win over the above.
    if os.environ.get("FASTDDS_ENVIRONMENT_FILE"):
        variables["FASTDDS_ENVIRONMENT_FILE"] = ""
    for name in filter(_names_a_server, _PROFILE_VARIABLES):
        variables[name] = str(shipped_scenarios()["demo"].with_name("no_profiles.xml"))
    if os.environ.get("ROS_DISTRO") == "humble":
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables


def _names_a_server(variable: str) -> bool:
    with suppress(OSError):
        return b"discoveryServersList" in Path(os.environ.get(variable, "")).read_bytes()
    return False


def free_domain() -> int:
    """A domain that nothing on this machine is in, and that is not the shell's own."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            try:
                # Where DDS's first participant in the domain would be listening.
                probe.bind(("127.0.0.1", 7410 + 250 * domain))
            except OSError:
                continue
        if str(domain) != os.environ.get("ROS_DOMAIN_ID"):
            return domain
    raise InputError("Every ROS domain on this machine is in use. Choose one with --domain.")


@contextmanager
def node_process(
    name: str, arguments: Sequence[str], log: Path | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """Run `swarm_NAME` until the block ends, or until this process does, however that happens."""
    command = [
        sys.executable,
        "-m",
        f"swarm_density_control.ros.nodes.{name}",
        "--ros-args",
        *arguments,
    ]
    with log.open("ab") if log else nullcontext() as output:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=_end_with_parent if sys.platform == "linux" else None,
        )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(timeout=LONGEST_WIND_DOWN + 5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def check_running(name: str, process: subprocess.Popen[bytes], log: Path | None = None) -> None:
    """Raise if a node has ended; in its own words, if it refused its scenario."""
    if process.poll() is None:
        return
    if process.returncode < 0:
        killer = signal.strsignal(-process.returncode)
        with suppress(ValueError):  # Real-time signals have no names.
            killer = signal.Signals(-process.returncode).name
        hint = " The system may have run out of memory." if killer == "SIGKILL" else ""
        raise InputError(f"swarm_{name} was killed by {killer}.{hint}")
    if process.returncode == 0:
        raise InputError(f"swarm_{name} was ended from outside, by SIGINT, SIGTERM or SIGHUP.")
    if log is None:
        raise InputError(f"swarm_{name} ended early, with exit code {process.returncode}.")
    text = "\n" + log.read_text(errors="replace").strip()
    if process.returncode == _REFUSED and "\nerror: " in text:
        raise InputError(text.rpartition("\nerror: ")[2].partition("\n[")[0])
    last_words = text.rpartition("\n")[2]
    raise InputError(f"swarm_{name} ended early; see {log}. {last_words}")


def wait_to_connect(
    spin_until: Callable[[Callable[[], bool]], None], is_connected: Callable[[], bool]
) -> None:
    """Raises KeyboardInterrupt if a stop signal comes first."""
    deadline = time.monotonic() + _SECONDS_TO_CONNECT
    has_connected = False

    def is_done() -> bool:
        nonlocal has_connected
        if time.monotonic() > deadline:
            raise InputError(
                f"The nodes did not find each other in {_SECONDS_TO_CONNECT} s. Check that the "
                "loopback interface is up and that no firewall blocks it."
            )
        has_connected = is_connected()
        return has_connected

    spin_until(is_done)
    if not has_connected:
        raise KeyboardInterrupt


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
