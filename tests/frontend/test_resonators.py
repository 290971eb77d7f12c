import numpy as np
from scipy import signal

from nengo_binloc.frontend.gammatone import erb, erb_space
from nengo_binloc.frontend.resonators import ResonatorBank

RATE, FREQUENCIES = 16000, erb_space(250, 5600, 11)


def test_it_is_scipys_cascade_wherever_the_blocks_end():
    x, bank = np.random.default_rng(0).standard_normal((2000, 2)), ResonatorBank(FREQUENCIES, RATE)
    ours = np.vstack([bank.process(part) for part in np.split(x, [1, 1, 700])])
    for channel, (last, earlier, gain) in enumerate(bank.coefficients.T):
        stages = np.tile([1, 0, 0, 1, -last, -earlier], (4, 1)).astype(float)
        theirs = signal.sosfilt(stages, gain * np.diff(x, axis=0, prepend=0), axis=0)
        np.testing.assert_allclose(ours[6:, channel::11], theirs[:-6], atol=1e-4)


def test_a_channel_has_a_gain_of_1_at_its_centre_and_is_about_1_3_erb_wide():
    responses = ResonatorBank(FREQUENCIES, RATE, 1).process(np.eye(RATE, 1))
    powers = np.abs(np.fft.rfft(responses, axis=0)) ** 2  # 1 Hz apart
    np.testing.assert_allclose(powers[FREQUENCIES.round().astype(int), range(11)], 1, atol=0.02)
    widths = powers.sum(axis=0) / erb(FREQUENCIES)
    np.testing.assert_allclose(widths[:-1], 1.3, rtol=0.03)
    assert 1.3 < widths[-1] < 1.6  # its mirror image above half the rate widens it
