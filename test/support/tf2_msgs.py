"""Builds `tf2_msgs/TFMessage`, which has no wheel, with ROS's own generators."""

import ctypes
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

SOURCES = {
    "msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n",
    "package.xml": """<package format="3">
  <name>tf2_msgs</name><version>0.0.0</version><description>For tests.</description>
  <maintainer email="nobody@example.com">nobody</maintainer><license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.20)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
# The wheels name the Python headers of the machine that built them.
foreach(package builtin_interfaces std_msgs geometry_msgs)
  set_target_properties(${package}::${package}__rosidl_generator_py
    PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
endforeach()
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
""",
}


def provide_tf2_msgs(folder, monkeypatch):
    """Make the package importable here and in child processes, or skip the test."""
    if find_spec("tf2_msgs"):
        return
    if not all(map(shutil.which, ("cmake", "make", "c++"))):
        pytest.skip("Building tf2_msgs needs cmake, make and a C++ compiler.")
    if not Path(sys.prefix, "share/rosidl_default_generators").is_dir():
        pytest.skip("Building tf2_msgs needs ROS's generators. Run `make install`.")
    for name, text in SOURCES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    libraries = folder / "install/lib"
    options = {
        "CMAKE_PREFIX_PATH": sys.prefix,
        "CMAKE_INSTALL_PREFIX": libraries.parent,
        "CMAKE_INSTALL_RPATH": libraries,
        "Python3_EXECUTABLE": sys.executable,
        "BUILD_TESTING": "OFF",
    }
    configure = ["-S", ".", "-B", "build", *(f"-D{key}={value}" for key, value in options.items())]
    environment = {**os.environ, "AMENT_PREFIX_PATH": sys.prefix}
    for words in (configure, ["--build", "build", "--target", "install"]):
        subprocess.run(["cmake", *words], cwd=folder, env=environment, check=True)

    # This process has read its library path already, and ROS opens these by name.
    for library in libraries.glob("*typesupport*.so"):
        ctypes.CDLL(library)
    (packages,) = libraries.glob("python*/*-packages")
    monkeypatch.syspath_prepend(packages)
    monkeypatch.setenv("PYTHONPATH", str(packages), prepend=os.pathsep)
    monkeypatch.setenv("LD_LIBRARY_PATH", str(libraries), prepend=os.pathsep)
