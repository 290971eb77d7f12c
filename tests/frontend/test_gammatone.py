import numpy as np
import pytest
from scipy import signal

from nengo_binloc.errors import InputError, LimitError
from nengo_binloc.frontend.gammatone import GammatoneBank, erb, erb_space
from nengo_binloc.frontend.haircell import compress

RATE = 44100
NOISE = np.random.default_rng(0).standard_normal((8000, 2))


@pytest.mark.parametrize("frequency", [150, 1000, 5000, 16000])
def test_fourth_order_filter_is_scipys(frequency):
    taps, _ = signal.gammatone(frequency, "fir", numtaps=8000, fs=RATE)
    expected = signal.fftconvolve(NOISE, taps[:, None], axes=0)[:8000]
    ours = GammatoneBank([frequency], RATE).process(NOISE)
    np.testing.assert_allclose(ours, expected, atol=3e-3 * expected.std())


@pytest.mark.parametrize("order", [2, 4])
def test_each_filter_is_one_erb_wide_with_unit_gain(order):
    bank, bins = GammatoneBank([1000, 4000], RATE, order, inputs=1), np.arange(RATE // 2 + 1)
    spectra = np.fft.rfft(bank.process(signal.unit_impulse(RATE)[:, None]), axis=0).T
    np.testing.assert_allclose(spectra, bank.response(bins), atol=1e-4)
    np.testing.assert_allclose(np.abs(spectra[[0, 1], [1000, 4000]]), 1, atol=1e-4)
    np.testing.assert_allclose((np.abs(spectra) ** 2).sum(axis=1), [132.6, 456.5], rtol=0.01)


def test_channels_are_an_equal_number_of_erbs_apart():
    frequencies = erb_space(150, 5000, 80)
    assert frequencies[[0, -1]] == pytest.approx([150, 5000])
    assert np.ptp(np.diff(frequencies) / erb(frequencies[:-1])) < 1e-9


def test_blocks_and_threads_do_not_matter():
    frequencies = erb_space(150, 5000, 21)
    whole = GammatoneBank(frequencies, RATE, threads=2).process(NOISE)
    bank = GammatoneBank(frequencies, RATE, threads=1)
    parts = [bank.process(part) for part in np.split(NOISE, [0, 1, 34, 5000])]
    assert whole.any()
    assert np.array_equal(np.concatenate(parts), whole)


def test_built_in_compression_is_the_hair_cells():
    plain, compressed = (GammatoneBank([500], RATE, compress=c).process(NOISE) for c in (0, 1))
    np.testing.assert_allclose(compressed, compress(plain), atol=1e-5)
    assert compress([-1, 8]).tolist() == [0, 2]


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: GammatoneBank([9000], 16000), InputError, "half the sample rate"),
        (lambda: GammatoneBank([900], 16000, order=3), InputError, "2 or 4"),
        (lambda: GammatoneBank([900], 16000).process(np.ones(9)), InputError, "samples, 2"),
        (lambda: erb_space(500, 100, 8), InputError, "empty"),
        (lambda: erb_space(100, 500, 0), InputError, "at least 1"),
        (lambda: erb_space(100, 500, 10**9), LimitError, "--channels"),
    ],
)
def test_bad_settings_are_named(make, error, message):
    with pytest.raises(error, match=message):
        make()
