import numpy as np
from scipy.signal import lfilter

from nengo_binloc.frontend.middle_ear import LOUDEST, MiddleEarFilter

RATE = 16000
NOISE = np.random.default_rng(0).standard_normal((4000, 2))


def test_it_is_a_first_order_high_pass_in_blocks_of_any_length():
    ear, pole = MiddleEarFilter(RATE), np.exp(-2 * np.pi * 20 / RATE)
    out = np.concatenate([ear.process(block) for block in np.split(NOISE + 5, [1, 1, 900])])
    np.testing.assert_allclose(
        out, lfilter([1, -1], [1, -pole], NOISE - NOISE[0], axis=0), atol=1e-5
    )


def test_an_absurd_level_is_brought_down_in_both_ears_alike():
    plain, loud = (MiddleEarFilter(RATE).process(gain * NOISE) for gain in (1, 2.0**40))
    assert np.abs(loud).max() < 2 * LOUDEST
    assert np.array_equal(loud[100:], 2**8 * plain[100:])
