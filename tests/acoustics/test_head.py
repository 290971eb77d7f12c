import numpy as np
import pytest
from scipy.signal import freqz

from nengo_binloc.acoustics.head import Head
from nengo_binloc.errors import InputError, LimitError
from nengo_binloc.io.heads.load import load_head

CLICKS = Head("clicks", np.eye(8)[[[0, 7], [3, 0]]], 48000, [90, 315], [0, 10])


def spectra(head, frequencies):
    rows = head.responses.reshape(2 * len(head), -1)
    return np.array([freqz(row, worN=frequencies, fs=head.rate)[1] for row in rows])


@pytest.mark.parametrize("rate", [16000, 44100, 96000])
@pytest.mark.parametrize("head", [CLICKS, load_head("kemar").subset(slice(0, None, 20))])
def test_resampling_keeps_gains_and_interaural_phases(head, rate):
    frequencies = np.linspace(300, 6000, 20)
    before, after = spectra(head, frequencies), spectra(head.resampled(rate), frequencies)
    np.testing.assert_allclose(np.abs(after), np.abs(before), rtol=0.02, atol=0.003)
    shift = np.angle(after[0::2] / after[1::2] / (before[0::2] / before[1::2]))
    assert np.abs(shift).max() < 0.03


def test_nearest_goes_around_the_back_and_over_the_pole():
    head = load_head("kemar")
    found = [head.nearest(*direction) for direction in [(-179, 1), (316, -2), (123, 89)]]
    assert head.azimuth[found].tolist() == [180, -45, 0]
    assert head.elevation[found].tolist() == [0, 0, 90]


@pytest.mark.parametrize("direction", [(np.nan, 0), (np.inf, 0), (0, 91), (0, np.nan)])
def test_impossible_direction_is_refused(direction):
    with pytest.raises(InputError, match="is no direction"):
        CLICKS.nearest(*direction)


def test_mirroring_changes_only_the_labels():
    assert CLICKS.mirrored().azimuth.tolist() == [-90, 45]
    np.testing.assert_array_equal(CLICKS.mirrored().responses, CLICKS.responses)


@pytest.mark.parametrize("indices", [[1], [False, True], slice(1, 2), 1])
def test_subset_keeps_responses_with_their_directions(indices):
    head = CLICKS.subset(indices)
    assert (len(head), head.azimuth[0], head.elevation[0]) == (1, -45, 10)
    np.testing.assert_array_equal(head.responses, CLICKS.responses[1:])


@pytest.mark.parametrize(
    ("responses", "elevation", "message"),
    [
        (np.ones((1, 1, 4)), [0], "shape"),
        (np.ones((1, 17, 4)), [0], "shape"),
        (np.ones((1, 2, 4)), [0, 0], "one elevation per response"),
        (np.full((1, 2, 4), np.nan), [0], "NaN"),
        (np.ones((1, 2, 4)), [100], "elevations outside"),
    ],
)
def test_malformed_head_is_refused(responses, elevation, message):
    with pytest.raises(InputError, match=f"mine .*{message}"):
        Head("mine", responses, 8000, [0], elevation)


def test_resampling_past_a_limit_is_refused():
    with pytest.raises(LimitError, match="samples per response"):
        Head("long", np.ones((1, 2, 100_000)), 8000, [0], [0]).resampled(192000)
