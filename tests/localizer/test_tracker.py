import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nengo_binloc as binloc
from nengo_binloc.models.duplex.readout import DuplexReadout
from nengo_binloc.pipeline.headings import HeadingSums

RATE = 16000


@pytest.fixture(scope="module")
def walk(kemar):
    """Noise from -40, then silence, then noise from 30; 0.3 s each."""
    heard = [
        binloc.render(binloc.white_noise(0.4, RATE), kemar, a).resampled(RATE) for a in (-40, 30)
    ]
    return np.concatenate([heard[0].samples[:4800], np.zeros((4800, 2)), heard[1].samples[:4800]])


def fed(tracker, blocks):
    return [result for block in blocks for result in tracker.feed(block)] + tracker.finish()


@pytest.mark.parametrize("model", ["duplex", "synchrony", "midbrain"])
def test_follows_a_source_and_is_empty_in_silence(walk, model):
    results = list(binloc.Localizer(model=model).track(walk, RATE, window=0.1, hop=0.1))
    assert [result.time for result in results] == pytest.approx(np.arange(0.05, 0.9, 0.1))
    assert results[2].sources[0].lateral == pytest.approx(-40, abs=6)
    assert results[5].sources == []
    assert results[7].sources[0].lateral == pytest.approx(30, abs=6)


@settings(derandomize=True, deadline=None, max_examples=10, database=None)
@given(cuts=st.lists(st.integers(0, 14400), max_size=12), sources=st.integers(1, 2))
def test_block_size_does_not_change_the_results(localizer, walk, cuts, sources):
    whole, parts = (
        fed(localizer.tracker(RATE, 0.1, 0.025, sources=sources), blocks)
        for blocks in ([walk], np.split(walk, sorted(cuts)))
    )
    assert len(whole) == 33
    assert parts == whole
    assert all(
        np.array_equal(a.activation, b.activation) for a, b in zip(parts, whole, strict=True)
    )


def test_a_window_is_given_as_soon_as_it_is_whole(localizer, scene):
    tracker = localizer.tracker(44100, window=0.1)
    assert tracker.feed(scene.samples[:4409]) == []
    assert [result.time for result in tracker.feed(scene.samples[4409:4410])] == [0.05]


def test_a_stream_shorter_than_a_window_gives_one_result(localizer, scene):
    tracker = localizer.tracker(44100, window=2)
    (result,) = fed(tracker, [scene.samples])
    assert result.sources == localizer.locate(scene).sources
    assert tracker.finish() == []
    with pytest.raises(binloc.InputError, match="has finished"):
        tracker.feed(scene.samples)


def test_memory_does_not_grow_with_the_stream(walk):
    tracker, held = binloc.Localizer(channels=16).tracker(RATE), []
    tracker.feed(walk)
    tracemalloc.start()
    for _ in range(12):
        tracker.feed(walk)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert min(held[-3:]) < 1.2 * max(held[:3])


@pytest.mark.parametrize(("window", "hop"), [(0.001, None), (0.1, 0.001), (1e9, 1), (np.nan, 1)])
def test_impossible_windows_are_refused(localizer, window, hop):
    with pytest.raises(binloc.InputError, match="must be"):
        localizer.tracker(RATE, window, hop)


def test_a_short_hop_repeats_answers_but_not_once_a_new_sound_begins(localizer, kemar, monkeypatch):
    first, second = (
        binloc.render(binloc.white_noise(0.64, 44100, n), kemar, a, snr=30).samples[:28224]
        for n, a in enumerate([30, -50])
    )

    def track():
        results = list(localizer.track(np.r_[0.1 * first, second], 44100, hop=0.02))
        repeats = [np.array_equal(a.activation, b.activation) for a, b in pairwise(results)]
        return np.mean(repeats), [result.sources[0].lateral for result in results]

    repeated, laterals = track()
    monkeypatch.setattr(DuplexReadout, "alike", lambda *_: False)
    searches, add = [], HeadingSums.add
    monkeypatch.setattr(HeadingSums, "add", lambda *given: searches.append(add(*given)))
    _, exact = track()
    assert len(searches) == len(exact)  # none is a repeat
    assert 0.5 < repeated < 0.81
    assert [exact[0], exact[-1]] == pytest.approx([30, -50], abs=3)
    assert laterals == pytest.approx(exact, abs=3)
