import numpy as np
import pytest
from support.bags import read_all, table_of

from swarm_density_control.errors import InputError
from swarm_density_control.recording.exports import rows as reader

EXPECTED = [[0, 0, 1.5, -2, 0, 0], [0, 1, 0, 0.25, 0, 0], [0.5, 0, 1234.5, 0, 0, np.pi]]
CLEAN = f"time,robot,x,y,yaw\n60,r2,1.5,-2,0\n60,r10,0,0.25,0\n60.5,r2,1234.5,0,{np.pi}\n"


def read(tmp_path, text, encoding="utf-8", **options):
    path = tmp_path / "poses.csv"
    path.write_bytes(text.encode(encoding))
    return read_all(path, **options)


def with_times(first, second):
    return CLEAN.replace("\n60,", f"\n{first},").replace("60.5", second)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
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
        with_times("12:59:59.75 PM", "1:00:00.25 PM"),
        with_times("31.01.2024 23:59:59.75", "1.2.2024 00:00:00.25"),
        with_times("0 days 00:00:00", "0 days 00:00:00.500000"),
        with_times("01:59.9", "02:00.4"),
        CLEAN.replace("yaw\n", "yaw\n[s],-,[m],[m],[rad]\n"),
        "note,Y (cm),x [mm],name,t (ms),theta (deg),z\n"
        "a,-200,1500,r2,0,0,\nb,25,0,r10,0,0,0\nc,0,1234500,r2,500,180,0",
    ],
    ids=range(14),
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
    monkeypatch.setattr(reader, "_BLOCK_CELLS", 2800)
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


def two_robots(header, row):
    rows = (row.format(n=2 * t + r, t=t, r=r, x=t / 4, y=r + 1) for t in range(4) for r in (0, 1))
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        ("time,robot,pos_x,pos_y,pos_z,x,y,z,w", "{t},r{r},{x},{y},0,0,0,0,1", ""),
        ("time,robot,x,y,z,x,y,z,w", "{t},r{r},{x},{y},0,0,0,0,1", ""),
        ("t,name,posX,posY,rotW,rotX,rotY,rotZ", "{t},r{r},{x},{y},1,0,0,0", ""),
        ("t,robot,x,y,z,theta,v,w,goal_x,goal_y", "{t},r{r},{x},{y},0,0,7,8,9,9", ""),
        ("id,time,agent,x,y,yaw", "{n},{t},r{r},{x},{y},0", ""),
        (",Time (Seconds),Drone ID,X (Meters),Y (Meters),Heading", "{n},{t},r{r},{x},{y},0", ""),
        ("sec,nanosec,robot,x,y,yaw", "5,{t}000000000,r{r},{x},{y},0", ""),
        ("stamp_sec,stamp_nsec,robot,x,y,yaw", "5,{t}000000000,r{r},{x},{y},0", ""),
        ("# t [s] robot x [m] y [m] yaw", "{t} r{r} {x} {y} 0", ""),
        ("timestamp,robot,x,y,yaw", "170000000{t}000000000,r{r},{x},{y},0", ""),
        ("Zeit;Wer;Ost;Nord;yaw", "{t}000;r{r};{x}e3;{y}e3;0", "time=Zeit:ms,robot=wer,x=3:mm,y=4"),
        ("Trial 3", "r{r},{t}0,{x},{y},0", "robot=1,time=2:10Hz,x=3,y=4,yaw=5"),
        ("time,robot,x,y,yaw", "{t}000000,r{r},{x},{y},0", "time:us"),
    ],
)
def test_columns_are_understood_or_chosen(tmp_path, header, row, columns):
    recording = read(tmp_path, two_robots(header, row), columns=columns.split())
    assert recording.names == ("r0", "r1")
    expected = [[t, r, t / 4, r + 1, 0, 0] for t in range(4) for r in (0, 1)]
    np.testing.assert_allclose(table_of(recording), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("columns", "message"),
    [("speed=3", "NAME is one of"), ("robot=who", "no column is called 'who'"), ("x:ft", "'ft'")],
)
def test_a_bad_choice_of_columns(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, CLEAN, columns=[columns])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("t,who,x,y\n0,a,0,1\n1,b,0,2\n2,a,0,1\n3,b,0,2\n", "one robot, although the column 'who'"),
        ("t,x,y,x.1,y.1\n0,0,1,0,2\n", "one robot, although the column 'x.1'"),
        ("t;robot;x (mm);y (mm)\n0;a;1.200;950\n", "1.200 was taken as a decimal mark"),
    ],
)
def test_a_reading_that_may_be_wrong_is_noted(tmp_path, text, note):
    assert note in read(tmp_path, text).said


def test_names_are_never_read_in_a_guessed_code_page(tmp_path):
    text = "Time;Robot;X;Y\n0,5;Käfer;0,1;1\n0,5;Möwe;0,1;2\n"
    assert read(tmp_path, text).names == ("Käfer", "Möwe")
    with pytest.raises(InputError, match="not a text file in UTF-8"):
        read(tmp_path, text, "cp1252")


def test_times_of_day_pass_midnight_for_each_robot(tmp_path):
    times = ["23:59:58", "23:59:59", "00:00:00", "00:00:01"]
    rows = [f"{time},{r},{n / 10},{r}\n" for r in (1, 2) for n, time in enumerate(times)]
    recording = read(tmp_path, "time,robot,x,y\n" + "".join(rows))
    assert recording.poses.time.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]


def test_an_infinite_time_costs_only_its_own_row(tmp_path):
    recording = read(tmp_path, "time,robot,x,y\ninf,a,0,1\n0,a,0,1\n1,a,0,1\n")
    assert recording.samples.tolist() == [2]
    assert "at lines 2." in recording.said
