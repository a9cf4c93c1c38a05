import csv

import numpy as np
import pytest

from swarm_density_control.errors import InputError
from swarm_density_control.tables import parse_number, plain_text, write_csv
from swarm_density_control.targets.grid_table import read_grid

GRID = [[0.5, 1.25, 3], [4, 0, 1234.5]]


def grid_of(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "grid.csv"
    path.write_bytes(text.encode(encoding))
    return read_grid(path, [])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
@pytest.mark.parametrize(
    "text",
    [
        "0.5,1.25,3\n4,0,1234.5\n",
        "0.5, 1.25, 3,\r\n\r\n,,,\r\n4, 0, 1234.5,",
        "0,5;1,25;3\r4;0;1.234,5\r",
        "sep=;\nMy target;;\na;b;c\n0,5;1,25;3\n4;0;1234,5\n",
        "0,5\t1,25\t3\n4\t0\t1 234,5\n",
        "# made by hand, 2024\n  0.5  1.25 3\n4e0 0 1234.5\n",
        '"0.5","1.25","3"\n"4","0","1,234.5"\n',
        '"0,5","1,25",3\n4,0,"1234,5"\n',
        ",0,1,2\n0,0.5,1.25,3\n1,4,0,1234.5\n",  # pandas
        "0,1,2\n0.5,1.25,3.0\n4.0,0.0,1234.5\n",
        "y,0.0,0.5,1.0\n0.0,0.5,1.25,3\n0.5,4,0,1234.5\n",
        '"","V1","V2","V3"\n"1",0.5,1.25,3\n"2",4,0,1234.5\n',  # R
        '"";"V1";"V2";"V3"\n"1";0,5;1,25;3\n"2";4;0;1234,5\n',
        '"V1" "V2" "V3"\n"1" 0.5 1.25 3\n"2" 4 0 1234.5\n',
        "Größe;;;\n;A;B;C\nNord;0,5;1,25;3\nSüd;4;0;1234,5\n",  # Excel
        ";;;\n;0,5;1,25;3\n;4;0;1234,5\n",
        "y\\x,10,20,30\n20,0.5,1.25,3\n10,4,0,1234.5\n",
        "y,x,density\n1,0,0.5\n1,1,1.25\n1,2,3\n0,0,4\n0,1,0\n0,2,1234.5\n",
        "0 1 0.5\n1 1 1.25\n2 1 3\n0 0 4\n1 0 0\n2 0 1234.5\n",
    ],
)
def test_a_grid_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    np.testing.assert_array_equal(grid_of(tmp_path, text, encoding), GRID)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-32", "cp1252", "cp1250"])
@pytest.mark.parametrize("rows_before", [0, 50_000])
def test_another_encoding_is_refused_wherever_it_shows(tmp_path, encoding, rows_before):
    with pytest.raises(InputError, match=r"grid\.csv is not a text file in UTF-8.*CSV UTF-8"):
        grid_of(tmp_path, "1,2\n" * rows_before + "# Süd\n3,4\n", encoding)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1\n2\n", [[1], [2]]),
        ("100,200,300\n", [[100, 200, 300]]),
        ("100 200 300\n", [[100, 200, 300]]),
        ("1,5\n2,5\n", [[1, 5], [2, 5]]),
        ("1,500;2,250\n", [[1.5, 2.25]]),
        (",".join(["0.125"] * 50_000), [[0.125] * 50_000]),
        ("0,1,2,3\n1,2,3,4\n", [[0, 1, 2, 3], [1, 2, 3, 4]]),
        ("0,1\n1,0\n", [[0, 1], [1, 0]]),
        ("0,1,2\n0,0,1\n", [[0, 0, 1]]),
        ("x,density\n1,5\n0,7\n", [[7, 5]]),
    ],
    ids=range(10),
)
def test_narrow_and_wide_grids(tmp_path, text, expected):
    assert grid_of(tmp_path, text).tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,x,y,co2\n0,0,0,410\n1,1,0,420\n", "has the columns time, x, y, co2"),
        ("1,2\n\n3,x\n", "line 3: 'x' is not a number"),
        ("O.5,2\n3,4\n", "line 1: 'O.5' is not a number"),
        ("1,,2\n", "line 1: a cell is empty"),
        ("1,2\n3,nan\n", "line 2: 'nan' is not a finite"),
        ("1,2,3\n4,5\n", "line 2: it has 2 values"),
        ("0,5;1,5\n1.234;2\n", "line 2: '1.234' may have a decimal mark or a thousands"),
        ("0,1\n#DIV/0!,1\n", "line 2: '#DIV/0!' is not a number"),
        ("#N/A,#N/A\n0,1\n", "line 1: '#N/A' is not a number"),
        ("x,y,density\n0,0,1\n1,1,1\n", "not each cell"),
        ("a,b\n", "holds no numbers"),
        ("", "holds no numbers"),
    ],
)
def test_a_bad_grid_names_the_line_and_value(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        grid_of(tmp_path, text)


def test_unreadable_files_get_a_message(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_grid(tmp_path / "missing.csv", [])
    with pytest.raises(InputError, match="not a text file"):
        grid_of(tmp_path, "PK\x03\x04\x14\0\0")


def test_numbers_in_other_spellings():
    assert parse_number("−1,5e2") == -150
    assert parse_number("1,248,444,175.5") == parse_number("1'248'444'175,5") == 1248444175.5
    assert parse_number("1.2.3") is None


def test_written_text_stays_text_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "-2", "@a", " =x", '<b>"x",</b>']
    path = tmp_path / "out.csv"
    write_csv(path, ["=name"], [names, [-2, np.float32(0.1), np.float64(-0.5), None, np.nan]])
    with path.open(newline="", encoding="utf-8") as file:
        header, texts, numbers = csv.reader(file)
    assert header == ["'=name"]
    assert texts == ["'=1+1", "'-2", "'@a", "' =x", '<b>"x",</b>']
    assert [plain_text(text) for text in texts[:3]] == names[:3]
    assert numbers == ["-2", "0.1", "-0.5", "", ""]
