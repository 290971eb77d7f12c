"""Threads, and the silence that is not simulated, leave the answers as they are."""

import threading

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.backends.host import NativeBackend, SimulatorSession
from nengo_binloc.backends.native.session import NativeSession

RATE = 44100


def heard(kemar, azimuth, seconds=0.3):
    return binloc.render(binloc.speech_like(seconds, RATE), kemar, azimuth, snr=30)


def assert_identical(results, others):
    assert all(result.sources for result in results)
    assert results == others
    assert all(
        np.array_equal(a.activation, b.activation) for a, b in zip(results, others, strict=True)
    )


@pytest.mark.parametrize("model", ["duplex", "duplex-light", "synchrony", "midbrain"])
def test_threads_change_nothing_in_one_file_or_in_many(kemar, model):
    sounds = [heard(kemar, azimuth, seconds) for azimuth, seconds in [(50, 4), (-20, 0.3), (5, 1)]]
    head = kemar.subset(np.s_[::8])
    one, three = (binloc.Localizer(head, model, NativeBackend(n), channels=12) for n in (1, 3))
    expected = list(map(one.locate, sounds))
    assert_identical(list(map(three.locate, sounds)), expected)
    assert_identical(three.locate_many(sounds), expected)


@pytest.mark.parametrize("count", [1, 8])
def test_an_interruption_leaves_no_thread_and_no_trace(kemar, count):
    def interrupt(_):
        raise KeyboardInterrupt

    localizer = binloc.Localizer(kemar, backend=NativeBackend(2), channels=12)
    sound = heard(kemar, 30, 6)
    expected, before = localizer.locate(sound), threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        localizer.locate_many([sound] * count, progress=interrupt)
    assert threading.active_count() == before
    assert_identical([localizer.locate(sound)], [expected])


@pytest.mark.parametrize("model", ["duplex", "duplex-light"])
def test_long_silence_is_not_simulated(kemar, model, monkeypatch):
    first, second = (heard(kemar, azimuth).samples[: 30 * 441] for azimuth in (50, -20))
    sound, steps = np.concatenate([first, np.zeros((20 * RATE, 2)), second]), []
    job = NativeSession._job
    monkeypatch.setattr(NativeSession, "_job", lambda s, x: steps.append(len(x)) or job(s, x))

    def answers():
        localizer = binloc.Localizer(kemar, model, channels=16)
        windows = [result for result in localizer.track(sound, RATE) if result.sources]
        found = [
            s
            for result in [localizer.locate(sound, RATE, sources=2), *windows]
            for s in result.sources
        ]
        return [(s.lateral, s.confidence) for s in found], sum(steps) / localizer.network.rate

    dozing, simulated = answers()
    assert simulated < 3
    monkeypatch.setattr(
        type(binloc.Localizer(kemar, model, channels=16).network), "rests_after", None
    )
    awake, simulated = answers()
    assert simulated > 40
    assert len(awake) > 5
    np.testing.assert_allclose(dozing, awake, atol=0.011)


def test_progress_comes_on_the_callers_thread_and_ends_at_one_for_each(kemar):
    calls, localizer = [], binloc.Localizer(kemar, backend=NativeBackend(2), channels=12)
    sounds = [heard(kemar, 30, 6)] * 4
    localizer.locate_many(sounds, progress=lambda x: calls.append((threading.get_ident(), x)))
    threads, shares = zip(*calls, strict=True)
    assert set(threads) == {threading.get_ident()}
    assert (shares.count(1), shares[-1]) == (4, 1)
    assert len(shares) > 4


def test_a_session_of_ones_own_may_have_any_attributes(kemar):
    class Mine(NativeBackend):
        def open(self, network, seed=0):
            session = SimulatorSession(self, network, seed)
            session.threads, session.stream = 4, None
            return session

    sounds = [heard(kemar, 30), heard(kemar, -50)]
    mine, usual = (binloc.Localizer(kemar, backend=b, channels=12) for b in (Mine(), "native"))
    assert_identical(mine.locate_many(sounds), usual.locate_many(sounds))
