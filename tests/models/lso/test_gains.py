import numpy as np
import pytest

from nengo_binloc.acoustics.scene import render
from nengo_binloc.acoustics.stimuli import tone
from nengo_binloc.errors import BinlocWarning, InputError
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.models.lso.gains import GainTable

HEADER = "azimuth,frequency,left,right\n"
ROWS = "10,1000,1.5,-1\n10,2000,3.5,-4\n-10,1000,-1,1.5\n-10,2000,-4,3.5\n"
ANGLES = np.arange(-60, 61, 10)


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "gains.csv").write_text(text, encoding)
    return GainTable.read(tmp_path / "gains.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + ROWS, "utf-8"),
        (HEADER + ROWS + ROWS, "utf-8-sig"),
        ("My cat\n\n" + (HEADER + ROWS).replace(",", ";").replace(".", ","), "utf-16"),
        ("Azimuth (°),Frequency (Hz),left_dB,Right [dB]\n" + ROWS, "cp1252"),
        (HEADER + "deg,Hz,dB,dB\n" + ROWS, "utf-8"),
        (HEADER + ROWS.replace("000,", "000 Hz,").replace("\n", "dB\n"), "utf-8"),
        (HEADER + ROWS.replace("1000", '"1,000.0"').replace("2000", "2 000"), "utf-8"),
        (HEADER + ROWS.replace("-10,", "350,"), "utf-8"),
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, text, encoding):
    table = read(tmp_path, text, encoding)
    assert table.at([10, -10], 2000).tolist() == [[3.5, -4], [-4, 3.5]]
    assert table.level_differences(10, 1500).tolist() == [5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + ROWS + "20,1000,2,-2\n", "gap: no row for azimuth 20 at 2000 Hz"),
        (HEADER + ROWS + "10,1000,2,-2\n", "row 6: azimuth 10 at 1000 Hz already has other"),
        (HEADER + ROWS.replace("3.5,-4", "3.5,"), "row 3: the right is missing"),
        (HEADER + ROWS.replace("1.5,-1", "NaN,-1"), "row 2: the left 'NaN' is not a number"),
        (HEADER + ROWS.replace("1000", "1"), "row 2: the frequency 1 is out of range"),
        (HEADER.replace("left", "near") + ROWS, "no column named left"),
    ],
)
def test_a_bad_table_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_what_a_table_lacks_is_named(tmp_path):
    table = read(tmp_path, HEADER + ROWS)
    with pytest.raises(InputError, match=r"2200 Hz is out of the range of .*, 1000 to 2000 Hz"):
        table.at([10], 2200)
    with pytest.raises(InputError, match="no gains at azimuth 0, 20"):
        table.at([0, 10, 20], 1000)


def test_azimuths_counted_to_the_right_are_noticed(tmp_path):
    with pytest.warns(BinlocWarning, match="louder in the right ear"):
        read(tmp_path, "azimuth,frequency,right,left\n" + ROWS)


def test_a_heads_gains_are_those_of_a_tone_played_through_it():
    head, sound = load_head("kemar"), tone(5000, 0.2, 44100)
    heard = render(sound, head, 40).samples[2000:6410]
    gains = 20 * np.log10(heard.std(axis=0) / sound.samples[2000:6410].std())
    np.testing.assert_allclose(GainTable.from_head(head).at(40, 5000)[0], gains, atol=0.02)


def test_a_scaled_head_is_a_smaller_one():
    shrunk, small = GainTable.from_head("sphere:0.08", scale=2), GainTable.from_head("sphere:0.04")
    for frequency in (2000, 12_000):
        expected = small.level_differences(ANGLES, frequency)
        assert expected.max() > 2
        np.testing.assert_allclose(shrunk.level_differences(ANGLES, frequency), expected, atol=0.2)


def test_the_stand_in_has_a_cats_delay_and_says_what_it_is():
    # Microphones 27.44 cm apart are 800 microseconds apart: twice a cat's ears.
    assert "scaled by 2 as a stand-in" in GainTable.cat_stand_in("mics:0.2744").name
    assert GainTable.cat_stand_in().frequencies[[0, -1]].tolist() == [600, 30_000]


def test_a_head_without_the_angles_is_refused():
    head = load_head("kemar")
    with pytest.raises(InputError, match="too few directions"):
        GainTable.from_head(head.subset(head.azimuth > 0))


def test_a_head_with_coarser_angles_is_interpolated(data):
    head = load_head(data("heads/listen/IRC_1003_C_HRIR.mat"))
    at_0, at_15, at_30 = (
        20 * np.log10(np.abs(np.fft.rfft(head.responses[head.nearest(azimuth)], 44100)[:, 5000]))
        for azimuth in (0, 15, 30)
    )
    gains = GainTable.from_head(head).at([10, 30], 5000)
    np.testing.assert_allclose(gains, [(at_0 + 2 * at_15) / 3, at_30], atol=1e-6)
