"""Reads one table of poses, or several as one recording."""

from collections.abc import Sequence
from pathlib import Path
from unicodedata import normalize

from swarm_density_control.errors import InputError
from swarm_density_control.phrases import natural_order
from swarm_density_control.recording.exports.headings import parse_choices
from swarm_density_control.recording.exports.plain import NoHeaderError, plain
from swarm_density_control.recording.exports.rows import RowReader
from swarm_density_control.recording.exports.trackers import motive, qualisys, vicon
from swarm_density_control.recording.streams import Streams
from swarm_density_control.tables import Table

_ENDINGS = (".csv", ".tsv", ".txt", ".tum", ".dat")


def tables_in(folder: Path) -> list[Path]:
    files = (file for file in folder.iterdir() if file.suffix.lower() in _ENDINGS)
    visible = [file for file in files if file.is_file() and not file.name.startswith(".")]
    return sorted(visible, key=lambda file: natural_order(file.name))


def read_tables(
    paths: Sequence[Path], columns: Sequence[str], streams: Streams, notes: list[str]
) -> None:
    """Each path is a file, or a folder in which other files may lie among the tables."""
    choices = parse_choices(columns)
    files = [file for path in paths for file in (tables_in(path) if path.is_dir() else [path])]
    has_own_stems = len({file.stem for file in files}) == len(files)
    refusals: list[InputError] = []
    read: list[tuple[Path, RowReader]] = []
    for file in files:
        table = Table(file, notes, drops_cut_row=True)
        name = normalize("NFC", file.stem if has_own_stems else file.absolute().parent.name)
        try:
            exports = (tracker(table, notes) for tracker in (motive, vicon, qualisys))
            layout = next(filter(None, exports), None) or plain(table, name, choices, notes)
        except NoHeaderError as error:
            if file in paths:
                raise
            refusals.append(error)
            notes.append(f"{file.name} was left out, because it is not a table of poses.")
            continue
        up_axes = {each.conventions.get("up_axis", "z") for each in (layout, streams)}
        if read and len(up_axes) > 1:
            raise InputError(f"{file} and {read[0][0]} have different up axes. Name one of them.")
        streams.conventions |= layout.conventions
        streams.has_time_unit &= layout.has_time_unit
        reader = RowReader(table, layout, streams)
        reader.read(notes)
        _check_apart(file, reader, read, streams)
        read.append((file, reader))
    if not read:
        raise refusals[0]


def _check_apart(
    file: Path, reader: RowReader, earlier: list[tuple[Path, RowReader]], streams: Streams
) -> None:
    """The parts of one recording follow each other. Separate takes would be mixed up."""
    for other, before in earlier:
        for at in reader.spans.keys() & before.spans.keys():
            starts, ends = zip(reader.spans[at], before.spans[at], strict=True)
            if max(starts) < min(ends):
                stream = list(streams.indices)[at]
                raise InputError(
                    f"{other} and {file} both have poses of {stream.label or stream.topic} at the "
                    "same times, so they are not one recording. Name one of them."
                )
