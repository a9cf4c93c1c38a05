"""The package as pip installs it, away from the checkout."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]


def test_an_installed_wheel_has_its_scenarios_reports_and_ros_files(tmp_path):
    source, prefix = tmp_path / "source", tmp_path / "prefix"
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info")
    source.mkdir()
    for name in ("swarm_density_control", "config", "launch", "resource", "scripts"):
        shutil.copytree(CHECKOUT / name, source / name, ignore=litter)
    for name in ("README.md", "package.xml", "pyproject.toml", "setup.cfg", "setup.py"):
        shutil.copy(CHECKOUT / name, source)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", "--quiet"]
    pip = [sys.executable, "-m", "pip", "install", *offline, "--prefix", prefix, source]
    subprocess.run(pip, check=True)
    shutil.rmtree(source)

    package = next(prefix.rglob("swarm_density_control/__init__.py")).parent
    code = (
        "from swarm_density_control.cli.main import main\n"
        "from swarm_density_control.scenario.files import find_scenario\n"
        "from swarm_density_control.report import rendering\n"
        "rendering.save_figure = lambda *_: None  # Plots are slow, and need no file of ours.\n"
        "main(['simulate', 'picture', '--set', 'duration=0.2', '--out', 'out'])\n"
        "from swarm_density_control.extras import missing_extra\n"
        "print(missing_extra('svg', 'It'))\n"
        "print(find_scenario('picture'))"
    )
    environment = {**os.environ, "PYTHONPATH": str(package.parent)}
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert Path(output.decode().splitlines()[-1]).is_relative_to(prefix)
    assert output.decode().splitlines()[-2].endswith('pip install "swarm_density_control[svg]"')
    assert (tmp_path / "out/report.html").stat().st_size > 10_000

    def packages(root):
        return {path.parent.relative_to(root) for path in root.rglob("*.py")}

    assert packages(package) == packages(CHECKOUT / "swarm_density_control")

    found = {path.name for path in prefix.rglob("*") if "site-packages" not in path.parts}
    assert {f"{name}.launch.py" for name in ("simulation", "hardware", "replay")} <= found
    for node in ("controller", "simulator", "recorder", "guard"):
        executable = next(prefix.rglob(f"lib/swarm_density_control/swarm_{node}"))
        assert os.access(executable, os.X_OK)
    # Another Python, without our package, comes first on the PATH.
    (tmp_path / "python3").symlink_to("/bin/false")
    environment["PATH"] = f"{tmp_path}:{os.defpath}"
    if find_spec("rclpy"):
        node = executable.with_name("swarm_controller")
        ended = subprocess.run([node], env=environment, capture_output=True, text=True)
        assert (ended.returncode, "scenario" in ended.stderr) == (2, True)
    assert next(prefix.rglob("resource_index/packages/swarm_density_control")).is_file()
