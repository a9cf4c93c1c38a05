"""Tables whose header names the columns: ours, TUM, EuRoC, `rostopic echo -p` and PlotJuggler."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, islice, zip_longest
from unicodedata import normalize

from swarm_density_control.errors import InputError
from swarm_density_control.phrases import listing
from swarm_density_control.recording.exports.headings import (
    QUATERNION,
    UNITS,
    Choice,
    Heading,
    split_unit,
    understand,
)
from swarm_density_control.recording.exports.layout import Body, Column, Layout, named
from swarm_density_control.recording.streams import Kind, Stream
from swarm_density_control.tables import Row, Table, parse_number

_TITLE_ROWS = 50
_SAMPLE_ROWS = 500
_TUM = ["time", "x", "y", "z", *QUATERNION]
_UNIX_NANOSECONDS = 1e18, 4e18  # From 2001 to 2096. No other unit gives such numbers.
_FIX = "Say which is which with --columns, as in --columns time=1,robot=2,x=east:mm,y=north."

_Roles = dict[str, list[Heading]]


class NoHeaderError(InputError):
    """The file is not a table of poses at all."""


def plain(table: Table, name: str, choices: Mapping[str, Choice], notes: list[str]) -> Layout:
    """`name` is the robot's, if the table is one robot's."""
    line, header, rows = _find_header(table, choices, notes)
    sample = list(islice(rows, _SAMPLE_ROWS))
    if sample and _is_units(sample[0][1]):
        pairs = zip_longest(header, (cell.strip("()[]- ") for cell in sample.pop(0)[1]))
        header = [f"{heading} ({unit})" if unit else heading for heading, unit in pairs]
    columns = _Columns(table, line, header, [cells for _, cells in sample], choices)
    time, has_unit = columns.time()
    robot = columns.robot(time[0].place)
    owners = columns.owners()
    if "" in owners or (len(owners) == 1 and (robot is not None or "/" not in owners[0])):
        bodies = [columns.body(min(owners), named(name))]
        if robot is None and "robot" not in choices and (others := columns.other_robots()):
            notes.append(
                f"{table.path.name} was read as one robot, although the column {others!r} may "
                "belong to others. If it does, say so with --columns."
            )
    elif robot is None:
        bodies = [columns.body(owner, _stream_of(owner)) for owner in owners]
    else:
        raise table.error(line, f"{listing(owners)} could each be the position. {_FIX[:-1]}")
    is_stated = any(heading.unit for heading in columns.roles[min(owners)]["x"])
    return Layout(
        chain(sample, rows),
        time,
        bodies,
        robot,
        header=header,
        conventions={"scale": 1.0} if is_stated else {},
        has_time_unit=has_unit,
        blank_is_hidden=header[0] != "__time",
    )


def _is_units(cells: list[str]) -> bool:
    units = {cell.strip("()[]- ").lower() for cell in cells} - {""}
    return bool(units) and units <= {unit for known in UNITS.values() for unit in known}


def _stream_of(owner: str) -> Stream:
    """PlotJuggler's columns are named after topics, among which the roster chooses as in a bag."""
    if not owner.startswith("/"):
        return named(normalize("NFC", owner))
    return Stream(Kind.ODOMETRY if "odom" in owner else Kind.POSE, owner)


def _find_header(
    table: Table, choices: Mapping[str, Choice], notes: list[str]
) -> tuple[int, list[str], Iterator[Row]]:
    """Its line, its cells, and the rows below it."""
    rows, best = table.rows(), set[str]()
    start = list(islice(rows, _TITLE_ROWS))
    is_data = [
        not cells[0].startswith("#") and sum(parse_number(cell) is not None for cell in cells) > 2
        for _, cells in start
    ]
    first = is_data.index(True) if any(is_data) else len(start)
    is_numbered = any((choice.column or "").isdecimal() for choice in choices.values())
    data = [cells for _, cells in start[first:]]
    for at, (line, cells) in enumerate(start):
        header = _as_header(cells, data) if table.delimiter == " " else cells
        found = {heading.role for heading in _headings(header, choices)}
        # Columns that are chosen by number fit any row, so the header is the one above the data.
        is_above_data = at + 1 == first and len(header) >= len(data[0] if data else ())
        if found >= {"time", "x", "y"} and (is_above_data or not is_numbered):
            return line, header, chain(start[at + 1 :], rows)
        best = max(best, found, key=len)
    if first < len(start):
        line, cells = start[first]
        if is_numbered:
            return line, [""] * len(cells), chain(start[first:], rows)
        if _is_tum(cells) and (not first or start[first - 1][1][0].startswith("#")):
            notes.append(f"{table.path.name} has no header, and was read as TUM: {' '.join(_TUM)}.")
            return line, _TUM, chain(start[first:], rows)
    missing = ", ".join(role for role in ("time", "x", "y") if role not in best)
    problem = f"has no column for {missing}" if best else "is not a bag, and has no header"
    raise NoHeaderError(f"{table.path} {problem}. The usual header is time,robot,x,y. {_FIX}")


def _as_header(words: list[str], data: list[list[str]]) -> list[str]:
    """Between spaces, a comment's mark and a unit stand apart, but are no columns."""
    header = re.findall(r"\S+(?: [(\[]\S*[)\]])?", " ".join(words).lstrip("# "))
    # R's write.table gives its row numbers no heading.
    has_numbers = all(row[0] == str(n) and len(row) > len(header) for n, row in enumerate(data, 1))
    return ["", *header] if data and has_numbers else header


def _is_tum(cells: list[str]) -> bool:
    turn = [parse_number(cell) or 0 for cell in cells[4:]]
    return len(cells) == len(_TUM) and abs(sum(part * part for part in turn) - 1) < 0.01


def _headings(header: list[str], choices: Mapping[str, Choice]) -> list[Heading]:
    """The user's choices, and what the other columns say of themselves."""
    chosen = {role: choice.column for role, choice in choices.items() if choice.column is not None}
    headings = []
    for place, cell in enumerate(header):
        text = cell.lstrip("#% ").strip()
        name, unit = split_unit(text)
        spellings = {cell.strip().lower(), text.lower(), name.lower(), str(place + 1)} - {""}
        if roles := [role for role, column in chosen.items() if column.lower() in spellings]:
            headings += [Heading(place, role, unit) for role in roles]
        elif (heading := understand(place, cell)) and heading.role not in chosen:
            headings.append(heading)
    # One unit of length serves all three axes.
    length = next(
        (choices[axis].unit for axis in "xyz" if axis in choices and choices[axis].unit), ""
    )
    units = dict.fromkeys("xyz", length) | {r: c.unit for r, c in choices.items() if c.unit}
    return [heading._replace(unit=units.get(heading.role) or heading.unit) for heading in headings]


class _Columns:
    """Chooses among a header's columns, with a sample of the rows to settle doubts."""

    def __init__(
        self,
        table: Table,
        line: int,
        header: list[str],
        sample: list[list[str]],
        choices: Mapping[str, Choice],
    ) -> None:
        self._table, self._line, self._header, self._choices = table, line, header, choices
        self._sample = [cells for cells in sample if not cells[0].startswith("#")]
        self.roles: dict[str, _Roles] = defaultdict(lambda: defaultdict(list))  # by owner
        for heading in sorted(_headings(header, choices), key=lambda heading: heading.rank):
            self.roles[heading.owner][heading.role].append(heading)
        for role, choice in choices.items():
            if choice.column and not self.roles[""][role]:
                raise table.error(line, f"no column is called {choice.column!r}. Correct --columns")
        for roles in self.roles.values():
            _part_bare_quaternion(roles)

    def time(self) -> tuple[list[Column], bool]:
        """The columns that add up to it, and whether their unit is known."""
        heading = self._best("", "time")
        name, first = self._header[heading.place], "".join(self._cells(heading.place)[:1])
        is_unix = _UNIX_NANOSECONDS[0] < (parse_number(first) or 0) < _UNIX_NANOSECONDS[1]
        if name == "%time" and "field.header.stamp" in self._header:
            stamp = self._header.index("field.header.stamp")
            if len(set(self._cells(stamp))) == len(self._sample):
                heading = heading._replace(place=stamp)
        is_ros = name == "%time" and any(cell.startswith("field.") for cell in self._header)
        if not heading.unit and (is_unix or is_ros or "p_RS_" in "".join(self._header)):
            heading = heading._replace(unit="ns")
        rate = re.fullmatch(r"(\d*\.?\d+)hz", heading.unit)
        if rate and float(rate[1]):
            return [Column(heading.place, 1 / float(rate[1]))], True
        columns = [self._column(heading)]
        fine = [other for other in self.roles[""]["time"] if other.unit in ("nsec", "nanosec")]
        fine += self.roles[""]["nanoseconds"]
        if fine and fine[0] != heading and "sec" in name.lower() and first.isdecimal():
            columns.append(Column(fine[0].place, 1e-9))
        return columns, bool(heading.unit) or ":" in first

    def robot(self, time: int) -> int | None:
        """The column that names the robots, if there is one."""
        candidates, times = self.roles[""]["robot"], self._cells(time)
        if "robot" in self._choices:
            return candidates[0].place if candidates else None
        places = [heading.place for heading in candidates]
        places += [at for at, cell in enumerate(self._header) if cell.endswith("child_frame_id")]
        for place in places:
            name, distinct = self._header[place].strip("# ").lower(), len(set(self._cells(place)))
            is_row_number = distinct == len(times) and (len(places) > 1 or len(set(times)) > 2)
            if not (
                (name == "id" and is_row_number) or ("child_frame_id" in name and distinct < 2)
            ):
                return place
        if len(set(times)) < 0.75 * len(times):
            raise self._table.error(
                self._line,
                "times repeat, but there is no column for robot. Name it with "
                "--columns robot=HEADING, or give --columns robot= if the file is one robot's",
            )
        return None

    def other_robots(self) -> str:
        """The heading of a second position, or of a column in which several names recur."""
        places = [self.roles[owner]["x"][0].place for owner in sorted(self.owners())[1:]]
        for place in range(len(self._header)):
            names = {cell for cell in self._cells(place) if cell and parse_number(cell) is None}
            places += [place] * (1 < len(names) <= len(self._sample) / 2)
        return self._header[places[0]] if places else ""

    def owners(self) -> list[str]:
        """Everything that has an x and a y."""
        owners = [owner for owner, roles in self.roles.items() if roles["x"] and roles["y"]]
        if not owners:
            raise self._table.error(self._line, f"no x and y belong together. {_FIX[:-1]}")
        return owners

    def body(self, owner: str, stream: Stream) -> Body:
        roles = self.roles[owner]
        position = [self._column(self._best(owner, axis)) for axis in "xyz" if roles[axis]]
        for near in (owner, "") if len(self.owners()) == 1 else (owner,):
            if self.roles[near]["yaw"]:
                return Body(stream, position, [self._column(self._best(near, "yaw"))])
            if all(self.roles[near][part] for part in QUATERNION):
                turn = [Column(self._best(near, part).place) for part in QUATERNION]
                return Body(stream, position, turn)
        return Body(stream, position)

    def _best(self, owner: str, role: str) -> Heading:
        found = self.roles[owner][role]
        best = [heading for heading in found if heading.rank == found[0].rank]
        if len({self._header[heading.place].lower() for heading in best}) < len(best):
            raise self._table.error(
                self._line, f"{len(best)} columns are called {role}. {_FIX[:-1]}"
            )
        return best[0]

    def _column(self, heading: Heading) -> Column:
        units = UNITS[heading.role]
        if heading.unit and heading.unit not in units:
            known = ", ".join({factor: name for name, factor in reversed(units.items())}.values())
            raise self._table.error(
                self._line, f"{heading.role} is in {heading.unit!r}. Use one of {known}"
            )
        return Column(heading.place, units.get(heading.unit, 1.0))

    def _cells(self, place: int) -> list[str]:
        return [cells[place].strip() for cells in self._sample if place < len(cells)]


def _part_bare_quaternion(roles: _Roles) -> None:
    """Beside a second x and y, the x, y and z that stand next to w are a quaternion's."""
    if roles["w"] and roles["z"] and len(roles["x"]) > 1 and len(roles["y"]) > 1:
        w = roles["w"][0]
        for axis in "xyzw":
            part = min(roles[axis], key=lambda h: (abs(h.rank - w.rank), abs(h.place - w.place)))
            roles[axis].remove(part)
            roles[f"q{axis}"].append(part)
