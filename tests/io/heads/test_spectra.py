import numpy as np
import pytest

from nengo_binloc.acoustics.spectra import to_responses
from nengo_binloc.errors import InputError

FREQUENCIES = np.arange(0, 22051, 150.0)
ARRIVALS = np.array([[-14, 15], [0, 0], [9, -8]])  # samples after the centre of the head
GAINS = np.array([[1.5, 0.4], [1, 1], [0.6, 1.3]])
SPECTRA = GAINS[..., None] * np.exp(-2j * np.pi * FREQUENCIES * ARRIVALS[..., None] / 44100)


@pytest.mark.parametrize("first", [0, 1, 3])
@pytest.mark.parametrize("spectra", [SPECTRA, SPECTRA.conj()], ids=["usual", "Mesh2HRTF"])
def test_delays_and_gains_survive_a_missing_start_early_sound_and_either_sign(spectra, first):
    responses, rate = to_responses(spectra[..., first:], FREQUENCIES[first:], "head")
    onsets = responses.argmax(axis=2)
    assert rate == 44100
    np.testing.assert_array_equal(onsets - onsets[1, 0], ARRIVALS)
    np.testing.assert_allclose(responses, GAINS[..., None] * np.eye(294)[onsets], atol=1e-9)


def test_a_measured_head_keeps_its_responses(kemar):
    spectra, frequencies = np.fft.rfft(kemar.responses), np.fft.rfftfreq(512, 1 / 44100)
    np.testing.assert_allclose(
        to_responses(spectra, frequencies, "head")[0], kemar.responses, atol=1e-12
    )
    reversed_back = to_responses(spectra.conj(), frequencies, "head")[0]
    left, right = np.fft.rfft(reversed_back).swapaxes(0, 1)
    np.testing.assert_allclose(left * right.conj(), spectra[:, 0] * spectra[:, 1].conj(), atol=1e-9)


@pytest.mark.parametrize(
    "frequencies",
    [[1000], [125, 250, 500, 1000], [2000, 2100], [100, 250, 400], [0, np.nan], [200, 100]],
)
def test_other_frequencies_are_refused(frequencies):
    with pytest.raises(InputError, match=r"head has frequencies.*equal steps"):
        to_responses(SPECTRA[..., : len(frequencies)], np.array(frequencies, float), "head")
