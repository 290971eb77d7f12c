import numpy as np
import pytest

from nengo_binloc.acoustics.prompt_resampler import PromptResampler

RATES = [(16000, 44100), (48000, 44100), (44100, 16000), (192000, 16000), (22050.5, 44100)]


def resampled_tone(frequency, rate_in, rate_out):
    """Each ear's complex gain, and the RMS of all else. The right ear lags by one radian."""
    phases = 2 * np.pi * frequency * np.arange(round(0.2 * rate_in))[:, None] / rate_in
    out = PromptResampler(rate_in, rate_out).process(np.cos(phases - [0, 1]))
    steps = np.arange(round(0.05 * rate_out), len(out))
    turn = 2 * np.pi * frequency * steps / rate_out
    basis = np.column_stack([np.cos(turn), -np.sin(turn)])
    parts = np.linalg.lstsq(basis, out[steps])[0]
    return parts[0] + 1j * parts[1], np.std(out[steps] - basis @ parts)


@pytest.mark.parametrize("share", [0.01, 0.2, 0.44])
@pytest.mark.parametrize("rates", RATES)
def test_a_tone_keeps_its_level_and_the_phase_between_the_ears(rates, share):
    (left, right), rest = resampled_tone(share * min(rates), *rates)
    assert abs(left) == pytest.approx(1, abs=2e-3)
    assert right / left == pytest.approx(np.exp(-1j), abs=1e-4)
    assert rest < 5e-4


@pytest.mark.parametrize("rates", RATES)
def test_low_frequencies_are_delayed_by_under_five_samples_of_the_lower_rate(rates):
    (left, _), _ = resampled_tone(0.01 * min(rates), *rates)
    assert 0 < -np.angle(left) / (2 * np.pi * 0.01) < 5


def test_what_the_lower_rate_cannot_hold_is_taken_out():
    (left, _), rest = resampled_tone(0.56 * 16000, 48000, 16000)
    assert abs(left) + rest < 1e-4


@pytest.mark.parametrize("rates", RATES)
def test_nothing_is_held_back_and_blocks_do_not_matter(rates):
    x = np.random.default_rng(0).standard_normal((3000, 2))
    resampler, edges = PromptResampler(*rates), [0, 1, 2, 500, 501, 2999]
    parts = [resampler.process(block) for block in np.split(x, edges)]
    due = np.ceil(np.array([*edges, len(x)]) * rates[1] / rates[0])
    assert np.cumsum(list(map(len, parts))).tolist() == due.tolist()
    assert np.array_equal(np.concatenate(parts), PromptResampler(*rates).process(x))
