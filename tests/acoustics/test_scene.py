import numpy as np
import pytest

from nengo_binloc.acoustics.scene import render
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import tone, white_noise
from nengo_binloc.errors import InputError
from nengo_binloc.io.heads.load import load_head

KEMAR = load_head("kemar")
NOISE = white_noise(0.5, 44100)


def test_render_is_an_unclipped_convolution_with_the_nearest_responses():
    source = 50 * NOISE.samples[:2000, 0]
    (pair,) = KEMAR.responses[(KEMAR.azimuth == 60) & (KEMAR.elevation == 10)]
    expected = np.transpose([np.convolve(source, ear) for ear in pair])
    np.testing.assert_allclose(
        render(Sound(source, 44100), KEMAR, 61, 8).samples, expected, 0, 1e-9
    )


def test_rate_of_the_sound_makes_no_difference():
    low, high = (render(tone(1000, 0.2, rate), KEMAR, -40) for rate in (8000, 96000))
    assert low.rate == high.rate == 44100
    np.testing.assert_allclose(low.samples[999:-999], high.samples[999:-999], atol=1e-4)


def test_noise_is_at_the_snr_and_equal_and_independent_in_the_ears():
    clean = render(NOISE, KEMAR, 90).samples
    noise = render(NOISE, KEMAR, 90, snr=12).samples - clean
    np.testing.assert_allclose(10 * np.log10(np.mean(clean**2) / noise.var(axis=0)), 12, atol=0.2)
    assert abs(np.corrcoef(noise.T)[0, 1]) < 0.03
    assert abs(np.corrcoef(noise.ravel()[:22050], NOISE.samples[:, 0])[0, 1]) < 0.03


def test_seed_decides_the_noise():
    first, again, other = (render(NOISE, KEMAR, 0, snr=0, seed=s).samples for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_what_cannot_be_rendered_is_refused():
    with pytest.raises(InputError, match="SNR of nan"):
        render(NOISE, KEMAR, 0, snr=np.nan)
    with pytest.raises(InputError, match="empty"):
        render(Sound(np.zeros(0), 44100), KEMAR, 0)
