"""The filter alone, with the true directions of plane waves."""

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.diagnosis.claim import Claim
from nengo_binloc.separation.mount import Mount
from nengo_binloc.separation.separator import PeakLimiter, Separator

RATE, PAIR = 16000, [(0, 0.075), (0, -0.075)]
MOUNT = Mount(Claim(0.15 / 343, "a pair"))


def filtered(samples, azimuths, hops, rate=RATE):
    separator = Separator(MOUNT, rate, 4)
    size = hops * separator.hop
    padded = np.pad(samples, [(0, size + -len(samples) % size), (0, 0)])
    vectors = dict(enumerate(to_vectors(azimuths, 0)))
    blocks = [separator.process(block, vectors) for block in np.split(padded, len(padded) // size)]
    return [np.hstack([x[n] for x in blocks])[separator.delay :][: len(samples)] for n in vectors]


def decibels_right(wave, truth):
    return 10 * np.log10(np.sum(truth**2) / np.sum((wave - truth) ** 2))


SLOW = pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="in a stream's short blocks, the first second gains less",
)


@pytest.mark.parametrize("hops", [pytest.param(8, marks=SLOW), 50])
def test_two_talkers_come_out_as_the_first_microphone_heard_each(plane_wave, hops):
    heard = [plane_wave(PAIR, 40, seed=0), plane_wave(PAIR, -20, seed=1)]
    for wave, own in zip(filtered(sum(heard), [40, -20], hops), heard, strict=True):
        assert decibels_right(wave, own[:, 0]) > decibels_right(sum(heard)[:, 0], own[:, 0]) + 8
    assert decibels_right(filtered(sum(heard), [-20, 40], hops)[0], heard[0][:, 0]) < 0


@pytest.mark.parametrize("rate", [8000, 44100])
def test_one_source_passes_at_its_own_time_and_in_all_its_band(rate):
    noise = np.random.default_rng(0).standard_normal(rate)
    (wave,) = filtered(np.column_stack([noise, noise]), [0], 20, rate)
    assert decibels_right(wave, noise) > 15


def test_silence_gives_silence():
    assert not filtered(np.zeros((RATE, 2)), [0, 30], 8)[0].any()


def test_the_steering_of_a_head_is_like_its_measured_responses(kemar):
    frequencies, mount = np.arange(200, 4000, 100), Mount(Claim.of(kemar))
    measured = np.fft.rfft(kemar.responses[kemar.nearest(50)], 441 * 2)[:, frequencies // 50].T
    measured /= np.linalg.norm(measured, axis=1, keepdims=True)

    def fit(azimuth):
        steering = mount.steering(to_vectors(azimuth, 0), frequencies)
        return np.mean(np.abs(np.sum(steering * measured.conj(), axis=1)) ** 2)

    assert fit(50) > 0.85 > 0.6 > fit(-50)


def test_the_limiter_stops_clipping_and_recovers_whatever_the_blocks():
    wave = binloc.tone(300, 2, RATE).samples[:, 0].copy()
    wave[4000:5000] *= 100
    limiter = PeakLimiter(RATE)
    limited = np.hstack([limiter.process(block) for block in np.array_split(wave, 77)])
    np.testing.assert_allclose(limited, PeakLimiter(RATE).process(wave), atol=1e-9)
    assert np.abs(limited).max() == pytest.approx(0.99)
    np.testing.assert_allclose(limited[RATE:], wave[RATE:], atol=1e-9)
