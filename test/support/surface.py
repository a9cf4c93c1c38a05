"""The public surface as plain data. Run this file on a release to pin that release."""

import argparse
import ast
import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import swarm_density_control
from swarm_density_control.cli.main import COMMANDS
from swarm_density_control.scenario.keys import SETTINGS

CHECKOUT = Path(swarm_density_control.__file__).parents[1]


def python_names():
    """The arguments of each public function, class and method, in order."""
    found = {}
    for name in swarm_density_control.__all__:
        thing = getattr(swarm_density_control, name)
        if name == "Role":
            found[name] = [f"{role.name}={role.value}" for role in thing]
        elif name in ("InputError", "MissionError", "Scenario"):
            found[name] = []
        else:
            found[name] = _arguments(thing)
    for method in ("step", "update", "reset"):
        found[f"Controller.{method}"] = _arguments(
            getattr(swarm_density_control.Controller, method)
        )
    return found


def _arguments(function):
    """An argument that may be left out ends in `=`."""
    parameters = inspect.signature(function).parameters.values()
    return [each.name + "=" * (each.default is not each.empty) for each in parameters]


def commands():
    found = {}
    for name in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"swarm_density_control.cli.{name}").add_arguments(parser)
        found[name] = [
            word
            for action in parser._actions
            for word in action.option_strings or [action.metavar or action.dest]
        ]
    return found


def scenario_keys():
    wanted = ("default", "choices", "is_list", "live")
    return {
        key: {name: value for name, value in dataclasses.asdict(setting).items() if name in wanted}
        for key, setting in SETTINGS.items()
    }


def launch_arguments():
    """Read from the source, because ROS's `launch` is not always installed."""
    shared = ast.parse(next((CHECKOUT / "swarm_density_control").rglob("launching.py")).read_text())
    helpers = {node.name: node for node in shared.body if isinstance(node, ast.FunctionDef)}

    def declared(tree):
        for call in ast.walk(tree):
            name = getattr(getattr(call, "func", None), "id", "")
            if name in ("DeclareLaunchArgument", "switch"):
                yield call.args[0].value
            elif name in helpers:
                yield from declared(helpers[name])

    files = sorted(CHECKOUT.glob("launch/*.launch.py"))
    return {file.name: sorted(declared(ast.parse(file.read_text()))) for file in files}


def surface():
    parts = (python_names, commands, scenario_keys, launch_arguments)
    return json.loads(json.dumps({part.__name__: part() for part in parts}))


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
