"""The files that a scenario names, and the files that those name in turn."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from swarm_density_control.errors import InputError
from swarm_density_control.scenario.yaml_text import parse_yaml

KINDS_WITH_FILES = ("image", "grid", "points", "mesh", "sequence")
_MAX_YAML_BYTES = 1_000_000
_TEXT_KEYS = ("text", "file", "image")  # of sequences and maps


def portable_copy(path: Path, stem: str) -> dict[str, bytes]:
    """A file and all that it names, by new names that work together in any one folder.

    The file itself comes first. Every name starts with `stem`.
    """
    name = stem + path.suffix
    if not is_yaml(path):
        return {name: read_bytes(path)}
    document, linked = read_yaml(path, str(path)), {}
    is_sequence = isinstance(document, list)
    field = "file" if is_sequence else "image"
    for number, entry in enumerate(document if is_sequence else [document], 1):
        if not isinstance(entry, dict) or not isinstance(entry.get(field), str):
            continue
        # The steps of a simulated field have no kind.
        if not is_sequence or entry.get("kind") in (None, *KINDS_WITH_FILES):
            original = linked_path(path, entry[field])
            entry[field] = f"{stem}_{number}{original.suffix}"
            linked[entry[field]] = read_bytes(original)
    text = yaml.safe_dump(document, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return {name: text.encode(), **linked}


def write_copy(files: Mapping[str, bytes], folder: Path) -> Path:
    """Write a `portable_copy` into a folder, and nowhere else. Gives the first file's path."""
    paths = [folder / Path(name).name for name in files]
    for path, content in zip(paths, files.values(), strict=True):
        path.write_bytes(content)
    return paths[0]


def linked_path(owner: Path, name: str) -> Path:
    """Where a name in the file `owner` points."""
    return owner.absolute().parent / os.path.expanduser(name)  # noqa: PTH111 (it never raises)


def is_yaml(path: str | Path) -> bool:
    return Path(path).suffix.lower() in (".yaml", ".yml")


def read_yaml(path: Path, source: str) -> Any:
    """The data in a small YAML file. Messages call it `source`."""
    if not os.path.isfile(path):  # noqa: PTH113 (it never raises)
        raise InputError(f"{source} does not exist. In a scenario file, a path is relative to it.")
    if path.stat().st_size > _MAX_YAML_BYTES:
        raise InputError(
            f"{source} is over the limit of {_MAX_YAML_BYTES // 10**6} MB. "
            "Check that it is the right file."
        )
    return parse_yaml(read_bytes(path), source, _TEXT_KEYS, most_expanded=_MAX_YAML_BYTES)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
