"""Streams in which something goes wrong, or is put right."""

import warnings

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.limiter import Limiter
from nengo_binloc.acoustics.rooms import Room

RATE = 44100


def listened(tracker, samples):
    """The results, and each warning with the time at which it came."""
    results, said = [], []
    for tenth, block in enumerate(np.split(samples, len(samples) // (RATE // 10)), 1):
        with warnings.catch_warnings(record=True, action="always") as caught:
            results += tracker.feed(block)
        said += [(tenth / 10, str(each.message)) for each in caught]
    return results, said


@pytest.fixture(scope="module")
def talk(kemar):
    room = Room(0.3).around(kemar, kemar.nearest(35))
    return binloc.render(binloc.speech_like(20, RATE), room, 0, snr=30).samples[: 20 * RATE]


@pytest.mark.parametrize(
    ("wiring", "begun", "ended"),
    [
        ([[1, 0], [0, -1]], "polarity is reversed", "has ended"),
        ([[0.25, 0], [0, 1]], "left channel is", "has ended"),
        ([[1, 1], [0, 0]], "the same signal", "differ again"),
    ],
)
def test_each_change_is_said_once_within_three_seconds(localizer, talk, wiring, begun, ended):
    samples = talk.copy()
    samples[10 * RATE : 15 * RATE] = samples[10 * RATE : 15 * RATE] @ wiring
    results, ((first, one), (second, other)) = listened(localizer.tracker(RATE), samples)
    assert 10 < first <= 13 < 15 < second <= 18
    assert begun in one
    assert ended in other
    mono = begun == "the same signal"
    settled = [r for r in results if r.time > 18 or (13 < r.time < 14.9 and not mono)]
    assert [r.sources[0].lateral for r in settled] == pytest.approx([35] * len(settled), abs=6)


@pytest.mark.parametrize("model", ["duplex", "spacemap", "synchrony"])
@pytest.mark.parametrize("size", [1e12, -1e38])
def test_one_huge_sample_is_named_and_deafens_nothing(kemar, model, size):
    samples = binloc.render(binloc.white_noise(1.6, RATE), kemar, 40).samples[: round(1.5 * RATE)]
    samples[RATE // 2, 0] = size
    results, said = listened(binloc.Localizer(model=model, channels=24).tracker(RATE), samples)
    assert [r.sources[0].lateral for r in results[-5:]] == pytest.approx([40] * 5, abs=10)
    assert ["too large to be sound" in message for _, message in said] == [True]


@pytest.mark.parametrize("scale", [1e-6, 1, 2**31])
def test_the_limiter_passes_sound_in_any_unit(scale):
    samples = scale * np.random.default_rng(0).uniform(-1, 1, (RATE, 2))
    limiter = Limiter(RATE)
    passed = np.concatenate([limiter.process(block) for block in np.array_split(samples, 7)])
    settled = RATE // 20 * (scale > 1)
    np.testing.assert_array_equal(passed[settled:], samples[settled:])
    assert not limiter.has_limited
