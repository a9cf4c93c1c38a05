import importlib.util
import platform
import sys

import pytest
from support.browser import browser, page, page_with_map  # noqa: F401

# These modules import ROS as they load. Where wheels exist, that must fail rather than skip.
HAS_WHEELS = (sys.platform, platform.machine()) == ("linux", "x86_64")


class ModuleWithoutRos(pytest.Module):
    def collect(self):
        pytest.skip("There is no ROS 2 on this platform.")


def pytest_pycollect_makemodule(module_path, parent):
    if not HAS_WHEELS and not importlib.util.find_spec("rclpy"):
        return ModuleWithoutRos.from_parent(parent, path=module_path)
    return None
