import numpy as np
import pytest
from support.bags import read_all, table_of

from swarm_density_control.errors import InputError
from swarm_density_control.recording import exports

EXPECTED = [[0, 0, 1.5, -2, 0, 0], [0, 1, 0, 0.25, 0, 0], [0.5, 0, 1234.5, 0, 0, np.pi]]
CLEAN = f"time,robot,x,y,yaw\n60,r2,1.5,-2,0\n60,r10,0,0.25,0\n60.5,r2,1234.5,0,{np.pi}\n"


def read(tmp_path, text, encoding="utf-8", **options):
    path = tmp_path / "poses.csv"
    path.write_bytes(text.encode(encoding))
    return read_all(path, **options)


def with_times(first, second):
    return CLEAN.replace("\n60,", f"\n{first},").replace("60.5", second)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , ").replace("\n", "\n\n,,,,\n"),
        "Trial 3, Monday\n\n"
        + CLEAN.replace("time,robot,x,y,yaw", "# Time , ROBOT,X (m),y_m,Yaw [rad]"),
        CLEAN.replace("60.5", "time,robot,x,y,yaw\n# part 2\n60.5"),
        with_times("2024-02-29T23:59:59.75Z", "2024-03-01 01:00:00.25+01:00"),
        with_times("12:00:00", "12:00:00.5"),
        "note,Y (cm),x [mm],name,t (ms),theta (deg),z\n"
        "a,-200,1500,r2,0,0,\nb,25,0,r10,0,0,0\nc,0,1234500,r2,500,180,0",
    ],
    ids=range(9),
)
def test_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    recording = read(tmp_path, text, encoding)
    assert (recording.names, recording.notes) == (("r2", "r10"), [])
    np.testing.assert_allclose(table_of(recording), EXPECTED, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("0.25", "abc"), "line 3: 'abc' is not a number"),
        (CLEAN.replace(".", ","), "line 2: it has 6 cells, and the header has 5"),
        (with_times("01/02/2024 12:00:00", "1"), "line 2: the time '01/02/2024 12:00:00'"),
        (with_times("2023-02-29 12:00:00", "1"), "line 2: .* does not exist"),
        (with_times("1700000000000", "1"), "line 2: .* too large to be seconds"),
        (with_times("45352.416667", "45352.416668"), "count of days"),
        (CLEAN.replace(",x,", ",x (ft),"), "x is in 'ft'"),
        (CLEAN.replace("yaw", "X"), "2 columns are called x"),
        (CLEAN.replace("robot", "who"), "no column for robot"),
        ("1,a,2,3\n", "has no header"),
        ("time,robot,x,y\n", "holds no poses"),
    ],
    ids=range(11),
)
def test_doubt_gets_a_message(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_gaps_in_rows_are_reported_and_names_stay_text(tmp_path):
    rows = "1700000000,<b>x</b>,1,1\n1700000000,'=1+1,1,1\n0,=1+1,1,1\n,=1+1,1,1\n"
    recording = read(tmp_path, f"time,robot,x,y\n{rows}1700000001,=1+1,NA,1\n1700000002,=1+1,1")
    assert (recording.names, recording.duration) == (("<b>x</b>", "=1+1"), 0)
    assert np.isnan(recording.poses.heading).all()
    assert "lines 4, 5" in recording.said
    assert "left out: 1, of =1+1" in recording.said
    assert "last line of poses.csv is cut off" in recording.said


def test_rows_in_any_order_come_out_sorted_in_small_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(exports.rows, "_BLOCK_CELLS", 2800)
    expected = np.array([[step, robot] for step in range(1000) for robot in range(7)])
    rows = np.random.default_rng(0).permutation(np.vstack([expected, expected[:50]]))
    text = "time,robot,x,y\n" + "".join(f"{t},{robot},{t},{robot}\n" for t, robot in rows)
    recording = read(tmp_path, text, rows=512)
    np.testing.assert_array_equal(table_of(recording)[:, :4], np.hstack([expected, expected]))
    sizes = np.array([len(chunk.poses.time) for chunk in recording.chunks])
    assert sizes.max() < 3000
    assert not (sizes % 7).any()
    assert "put in order" in recording.said
    assert "last was kept: 50" in recording.said
