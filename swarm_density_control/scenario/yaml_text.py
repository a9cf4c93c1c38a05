"""YAML parsing that reports mistakes in one line."""

import re
from collections.abc import Collection
from typing import Any

import yaml

from swarm_density_control.errors import InputError

_OCTAL = re.compile(r"[-+]?0+[1-7][0-7]+")
_NODE_SIZE = 20  # What a repeated value costs beyond its own characters.
_TEXT_TAG, _NULL_TAG = "tag:yaml.org,2002:str", "tag:yaml.org,2002:null"


class _Loader(yaml.SafeLoader):
    """Refuses what PyYAML would accept and ROS, or a reader, would take differently."""

    def __init__(self, text: str | bytes, text_keys: Collection[str], most_expanded: int) -> None:
        super().__init__(text)
        self._endings = tuple(f".{key}" for key in text_keys)
        self._has_aliases, self._room = most_expanded > 0, most_expanded
        self._seen: set[yaml.Node] = set()

    def as_meant(self, node: yaml.Node, key: str) -> yaml.Node:
        """A copy in which aliases are written out, and text is text: 12:30 is not 750."""
        is_scalar = isinstance(node, yaml.ScalarNode)
        if node in self._seen:
            self._room -= _NODE_SIZE + len(node.value)
        self._seen.add(node)
        if self._room < 0:
            problem = "the file is too large once its aliases are written out"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
        tag, value = node.tag, node.value
        if isinstance(node, yaml.MappingNode):
            value = [(name, self.as_meant(item, f"{key}.{_name(name)}")) for name, item in value]
        elif not is_scalar:
            value = [self.as_meant(item, key) for item in value]
        elif key.endswith(self._endings) and (tag != _NULL_TAG or key.endswith(".text")):
            tag = _TEXT_TAG
        return type(node)(tag, value, node.start_mark, node.end_mark)

    def compose_node(self, parent: yaml.Node | None, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent) and not self._has_aliases:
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
            if _name(key) in seen and _name(key):
                problem = f"{key.value} appears twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(_name(key))
        return super().construct_mapping(node, deep)


# launch_ros writes its lists with this tag.
_Loader.yaml_constructors = {
    **_Loader.yaml_constructors,
    "tag:yaml.org,2002:python/tuple": _Loader.construct_yaml_seq,
}


def _name(key: yaml.Node) -> str:
    return key.value if isinstance(key, yaml.ScalarNode) else ""


def parse_yaml(
    text: str | bytes,
    origin: str,
    text_keys: Collection[str] = (),
    key: str = "",
    most_expanded: int = 0,
) -> Any:
    """The data in `text`, which may be the value of a `key`. Messages call it `origin`.

    A value stays as it was typed if its dotted key ends in one of `text_keys`. Aliases are refused
    unless `most_expanded` says by how many characters they may make the text grow.
    """
    try:
        loader = _Loader(text, text_keys, most_expanded)
        root = loader.get_single_node()
        return root and loader.construct_document(loader.as_meant(root, f".{key}"))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        has_tab = "\\t" in str(error.problem)
        fix = "Indent with spaces, not tabs." if has_tab else "Correct that line."
        raise InputError(
            f"{origin} is not valid YAML at line {line}: {error.problem}. {fix}"
        ) from None
    except RecursionError:
        raise InputError(f"{origin} is nested too deeply. A value is at most one list.") from None
    except yaml.reader.ReaderError:
        raise InputError(
            f"{origin} is not plain text in UTF-8. Save it again with that encoding."
        ) from None
    except (yaml.YAMLError, ValueError):
        raise InputError(f"{origin} is not valid YAML. Write it as plain UTF-8 text.") from None
