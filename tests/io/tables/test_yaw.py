import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.io.tables.yaw import open_yaw

TIMES = np.sort(np.r_[0, np.random.default_rng(0).uniform(0, 8, 60), 8])


def table(tmp_path, text):
    (tmp_path / "yaw.csv").write_text(text)
    return open_yaw(tmp_path / "yaw.csv")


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
    "times", [[0, 1], [0.5, 2], [1.7e9, 1.7e9 + 2], [0], np.arange(0, 1.8, 0.01)]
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
