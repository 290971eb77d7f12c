import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nengo_binloc as binloc
from nengo_binloc.io.tables.yaw import open_yaw

TIMES = np.sort(np.r_[0, np.random.default_rng(0).uniform(0, 8, 60), 8])


def table(tmp_path, text, start=None):
    (tmp_path / "yaw.csv").write_text(text)
    return open_yaw(tmp_path / "yaw.csv", start)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,yaw", lambda t, yaw: f"{t},{yaw}"),
        ("time,yaw", lambda t, yaw: f"{t},{yaw % 360}"),
        ("Yaw (deg);Time [s]", lambda t, yaw: f"{(yaw + 180) % 360 - 180};{t}".replace(".", ",")),
        ("time,yaw_rad", lambda t, yaw: f"{t},{np.angle(np.exp(1j * np.radians(yaw)))}"),
        ("t_ms,yaw\nms,rad", lambda t, yaw: f"{1000 * t},{np.radians(yaw % 360)}"),
    ],
    ids=["unwrapped", "to 360", "to 180", "radians", "row of units"],
)
def test_a_log_is_read_as_robots_write_it(tmp_path, header, row):
    rows = [row(t, 100 - 90 * t) for t in TIMES]
    rows[3], rows[4] = rows[4], rows[3]
    log, times = table(tmp_path, "\n".join([header, *rows, rows[7]])), np.linspace(0, 8, 500)
    np.testing.assert_allclose(log.at(times), 100 - 90 * times, atol=1e-6)


def test_rows_may_be_an_array_either_way_round():
    rows = np.array([[0, 350], [1, 10], [3, 50]])
    for given in (rows, rows.T, rows.tolist()):
        assert open_yaw(given).at([0.5, 2, 9]).tolist() == [360, 390, 410]


def test_a_slow_step_of_360_is_a_turn_and_a_quick_one_a_wrap():
    assert open_yaw([(0, 0), (30, 360)]).at(10) == 120
    assert open_yaw([(0, 180), (0.02, -180)]).at(0.01) == 180


@pytest.mark.parametrize(
    "times", [[0, 1], [0.5, 2], [1.7e5, 1.7e5 + 2], [0], np.arange(0, 1.8, 0.01)]
)
def test_a_log_that_does_not_cover_the_sound_is_refused(times):
    with pytest.raises(binloc.InputError, match=r"does not cover.*a.wav from 0 to 2.00 s"):
        open_yaw([(time, 0) for time in times]).check_covers("a.wav", 2)


def test_a_slow_log_may_end_a_row_early():
    log = open_yaw([(time, 0) for time in range(10)])
    log.check_covers("a.wav", 9.9)
    with pytest.raises(binloc.InputError, match=r"from 0\.00 to 9\.00 s"):
        log.check_covers("a.wav", 10.1)


def test_radians_under_the_name_of_degrees_get_a_warning(tmp_path):
    with pytest.warns(binloc.BinlocWarning, match="yaw_rad"):
        table(tmp_path, "time,yaw\n0,0\n1,1.05")


@pytest.mark.parametrize(
    ("rows", "cause"), [([1, 2, 3], "shape"), ([], "shape"), ([(0, 0), (1, np.nan)], "nan degrees")]
)
def test_bad_rows_are_named(rows, cause):
    with pytest.raises(binloc.InputError, match=cause):
        open_yaw(rows)


EPOCH = 1_766_591_000
TICKS = np.arange(151) / 50


def quaternion(time, order="xyzw"):
    """Of a head that turns left by 30 degrees a second, and is tilted."""
    parts = Rotation.from_euler("ZYX", [30 * time, 10, -20], degrees=True).as_quat()
    return ",".join(str(parts["xyzw".index(axis)]) for axis in order)


def fields(stem, order="xyzw"):
    return ",".join(stem + axis for axis in order)


def nanoseconds(time):
    return EPOCH * 10**9 + round(time * 1e9)


EXPORTS = {
    "seconds": ("time,yaw", lambda t: f"{EPOCH + t},{30 * t}"),
    "milliseconds": ("timestamp,yaw", lambda t: f"{nanoseconds(t) // 10**6},{30 * t}"),
    "split stamp": (
        "sec,nanosec,yaw",
        lambda t: "{},{},{}".format(*divmod(nanoseconds(t), 10**9), 30 * t),
    ),
    "rostopic": (
        f"%time,field.header.seq,field.header.stamp,{fields('field.orientation.')}",
        lambda t: f"{nanoseconds(2 * t + 1)},7,{nanoseconds(t)},{quaternion(t)}",
    ),
    "rostopic, NED": (
        f"%time,field.header.frame_id,{fields('field.orientation.')}",
        lambda t: f"{nanoseconds(t)},imu_link_ned,{quaternion(-t)}",
    ),
    "PlotJuggler": (
        f"__time,/battery/voltage,{fields('/odom/pose/pose/orientation/', 'wxyz')}",
        lambda t: f"{EPOCH + t},,{quaternion(t, 'wxyz')}\n{EPOCH + t + 0.01},12.1,,,,",
    ),
    "PlotJuggler's yaw": (
        "__time,/imu/orientation/yaw",
        lambda t: f"{EPOCH + t},{np.radians(30 * t)}",
    ),
    "phone": (
        f"time,seconds_elapsed,{fields('q', 'zyxw')},roll,pitch,yaw",
        lambda t: f"{nanoseconds(t)},{t},{quaternion(t, 'zyxw')},0,0,{np.radians(30 * t)}",
    ),
    "trajectory": (
        f"# timestamp,x,y,z,{fields('q')}",
        lambda t: f"{EPOCH + t},1,2,3,{quaternion(t)}",
    ),
    "compass": ("time,heading_cw", lambda t: f"{EPOCH + t},{-30 * t % 360}"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_with_stamps_since_1970_starts_at_its_first_row(tmp_path, name):
    header, row = EXPORTS[name]
    with pytest.warns(binloc.BinlocWarning, match="first row.*--yaw-start") as said:
        log = table(tmp_path, "\n".join([header, *map(row, TICKS)]))
    assert len(said) == 1
    log.check_covers("a.wav", 3)
    np.testing.assert_allclose(log.at(TICKS), 30 * TICKS, atol=1e-3)


@pytest.mark.parametrize(
    ("header", "time", "start"),
    [
        ("time", lambda t: 500 + t, 501),
        ("time", nanoseconds, EPOCH + 1),
        ("time", nanoseconds, nanoseconds(1)),
        ("time_ms", lambda t: 1000 * (500 + t), 501),
        ("time_ms", lambda t: 1000 * (500 + t), 501_000),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_start_is_in_seconds_or_as_the_log_writes_it(tmp_path, header, time, start):
    log = table(
        tmp_path, "\n".join([f"{header},yaw", *(f"{time(t)},{30 * t}" for t in TICKS)]), start
    )
    assert log.at([0, 1.5]) == pytest.approx([30, 75], abs=1e-3)


@pytest.mark.parametrize(("scale", "unit"), [(1e3, "ms"), (1e6, "us"), (1e9, "ns")])
@pytest.mark.parametrize("ongoing", [False, True])
@pytest.mark.filterwarnings("error")
def test_times_in_a_small_unit_are_not_taken_for_seconds(tmp_path, scale, unit, ongoing):
    rows = [f"{scale * t:.0f},{30 * t}" for t in TICKS]
    with pytest.raises(binloc.InputError, match=f"name the column time_{unit},"):
        table(tmp_path, "\n".join(["timestamp,yaw", *rows])).check_covers("a", 3, ongoing)
    table(tmp_path, "\n".join(["time_s,yaw_deg", *rows])).check_covers("a", 3, ongoing)


@pytest.mark.parametrize(("first", "speed"), [(0, 3), (5.5, 0.5), (100, -2.5)])
def test_unwrapped_radians_get_a_warning(tmp_path, first, speed):
    with pytest.warns(binloc.BinlocWarning, match="yaw_rad"):
        table(tmp_path, "\n".join(["time,yaw", *(f"{t},{first + speed * t}" for t in TICKS)]))


def test_rows_without_a_yaw_are_bridged_and_a_long_run_of_them_is_named(tmp_path, recwarn):
    def rows(until):
        return ["time,yaw", *(f"{t},{'NaN' if 1 < t < until else 30 * t}" for t in TICKS)]

    assert table(tmp_path, "\n".join(rows(1.1))).at(1.04) == pytest.approx(31.2)
    assert not recwarn
    with pytest.warns(binloc.BinlocWarning, match="no yaw for 1.5 s"):
        table(tmp_path, "\n".join(rows(2.5)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("time,Heading (deg)\n0,5", "which way.*yaw_cw"), ("time,yaw\n0,nan", "no row with both")],
)
def test_a_table_that_gives_no_yaw_is_named(tmp_path, text, cause):
    with pytest.raises(binloc.InputError, match=cause):
        table(tmp_path, text)


def test_the_first_row_is_the_start_even_if_its_yaw_is_not_a_number(tmp_path):
    with pytest.warns(binloc.BinlocWarning, match="first row"):
        log = table(tmp_path, f"time,yaw\n{EPOCH},nan\n{EPOCH + 0.5},15\n{EPOCH + 1},30")
    assert log.at(0.75) == 22.5


@pytest.mark.parametrize(
    "text",
    [
        "millis,yaw\n0,0\n500,10\n1500,30",
        "Msec\tYaw\n0\t0\n500\t10\n1500\t30",
        "# time (s)   yaw (deg)\n  0  0\n0.5 10 \r\n1,5\t30\n",
        "time,yaw\n2026-12-31T23:59:59Z,0\n2026-12-31T23:59:59.5Z,10\n2027-01-01T00:00:00.5Z,30",
        "DateTime;yaw\n25.12.2026 10:00:00,0;0\n25.12.2026 10:00:00,5;10\n25.12.2026 10:00:01,5;30",
        "date time yaw\n12/30/2026 23:59:59 0\n12/30/2026 23:59:59.5 10\n12/31/2026 0:00:00.5 30",
        "Timestamp,yaw\n9:00:00 PM,0\n9:00:00.5 PM,10\n9:00:01.5 PM,30",
    ],
)
@pytest.mark.filterwarnings("ignore:.*stamps since 1970")
def test_a_loggers_units_dates_and_spaces_are_read(tmp_path, text):
    (tmp_path / "yaw.txt").write_text(text)
    log = open_yaw(tmp_path / "yaw.txt")
    assert log.times == pytest.approx([0, 0.5, 1.5])
    assert log.at([0.25, 1]) == pytest.approx([5, 20])
