"""Builds ROS interfaces that have no wheel, with ROS's own generators, once for each venv."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest
from support.forking import load_type_support

TF2_MSGS = {"msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n"}

_STORE = "test_interfaces"
_PACKAGE_XML = """<package format="3">
  <name>NAME</name><version>0.0.0</version><description>For tests.</description>
  <maintainer email="nobody@example.com">nobody</maintainer><license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""
_CMAKE_LISTS = """cmake_minimum_required(VERSION 3.20)
project(NAME)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
# The wheels name the Python headers of the machine that built them.
foreach(package builtin_interfaces std_msgs geometry_msgs service_msgs action_msgs
    unique_identifier_msgs)
  find_package(${package} REQUIRED)
  set_target_properties(${package}::${package}__rosidl_generator_py
    PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
endforeach()
# Python needs no C++ messages, which take the longest to compile.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
rosidl_generate_interfaces(NAME FILES DEPENDENCIES geometry_msgs)
ament_package()
"""


@contextmanager
def interfaces(package, definitions):
    """Make the package importable here and in child processes, or skip the test.

    `definitions` has the text of each file, such as "srv/Land.srv".
    """
    found = find_spec(package)
    if found and _STORE not in str(found.origin):
        yield
        return
    libraries = _built(package, definitions) / "lib"
    load_type_support(libraries)
    (modules,) = libraries.glob("python*/*-packages")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(modules)
        patch.setenv("PYTHONPATH", str(modules), prepend=os.pathsep)
        patch.setenv("LD_LIBRARY_PATH", str(libraries), prepend=os.pathsep)
        yield


def _built(package, definitions):
    if not all(map(shutil.which, ("cmake", "make", "c++"))):
        pytest.skip(f"Building {package} needs cmake, make and a C++ compiler.")
    if not Path(sys.prefix, "share/rosidl_default_generators").is_dir():
        pytest.skip(f"Building {package} needs ROS's generators. Run `make install`.")
    sources = {
        **definitions,
        "package.xml": _PACKAGE_XML.replace("NAME", package),
        "CMakeLists.txt": _CMAKE_LISTS.replace("NAME", package).replace(
            "FILES", " ".join(definitions)
        ),
    }
    version = hashlib.sha256(repr(sources).encode()).hexdigest()[:12]
    folder = Path(sys.prefix, _STORE, f"{package}_{version}")
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "done").exists():
            _build(folder, sources)
            (folder / "done").touch()
    return folder / "install"


def _build(folder, sources):
    for name, text in sources.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    options = {
        "CMAKE_PREFIX_PATH": sys.prefix,
        "CMAKE_INSTALL_PREFIX": folder / "install",
        "CMAKE_INSTALL_RPATH": "$ORIGIN;$ORIGIN/../../..",  # So that the venv can be copied.
        "Python3_EXECUTABLE": sys.executable,
        "BUILD_TESTING": "OFF",
    }
    configure = ["-S", ".", "-B", "build", *(f"-D{key}={value}" for key, value in options.items())]
    environment = {**os.environ, "AMENT_PREFIX_PATH": sys.prefix}
    for words in (configure, ["--build", "build", "--target", "install"]):
        subprocess.run(["cmake", *words], cwd=folder, env=environment, check=True)
