"""YAML parsing that reports mistakes in one line."""

import re
from typing import Any

import yaml

from swarm_density_control.errors import InputError

_OCTAL = re.compile(r"[-+]?0+[1-7][0-7]+")


class _Loader(yaml.SafeLoader):
    """Refuses what PyYAML would accept and ROS, or a reader, would take differently."""

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node | None:
        if self.check_event(yaml.AliasEvent):
            mark = self.peek_event().start_mark
            raise yaml.MarkedYAMLError(problem="ROS does not allow aliases", problem_mark=mark)
        return super().compose_node(parent, index)

    def construct_scalar(self, node: yaml.ScalarNode | yaml.MappingNode) -> Any:
        if node.tag.endswith(":int") and _OCTAL.fullmatch(str(node.value)):
            problem = f"{node.value} would be read as an octal number, because of its leading zero"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
        return super().construct_scalar(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"{key.value} appears twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


# launch_ros writes its lists with this tag.
_Loader.yaml_constructors = {
    **_Loader.yaml_constructors,
    "tag:yaml.org,2002:python/tuple": _Loader.construct_yaml_seq,
}


def parse_yaml(text: str, origin: str) -> Any:
    """The data in `text`. Messages call it `origin`."""
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        has_tab = "\\t" in str(error.problem)
        fix = "Indent with spaces, not tabs." if has_tab else "Correct that line."
        raise InputError(
            f"{origin} is not valid YAML at line {line}: {error.problem}. {fix}"
        ) from None
    except RecursionError:
        raise InputError(f"{origin} is nested too deeply. A value is at most one list.") from None
    except (yaml.YAMLError, ValueError):
        raise InputError(f"{origin} is not valid YAML. Write it as plain UTF-8 text.") from None
