"""What a newcomer tries first with two bare microphones: a beep, a cough, and noisy wiring."""

import functools

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics import machines, synthetic

RATE = 16000
localizer = functools.cache(binloc.Localizer)


def beep_error(model, frequency):
    """The mean, for a closed-form plane wave at microphones 58 mm apart."""
    azimuths, generator, errors = range(-70, 71, 20), np.random.default_rng(0), []
    for azimuth in azimuths:
        times = np.arange(RATE)[:, None] / RATE - [0, 0.058 / 343 * np.sin(np.radians(azimuth))]
        beep = np.sin(2 * np.pi * frequency * times) * np.clip(25 - 100 * abs(times - 0.5), 0, 1)
        heard = beep + generator.normal(0, 0.02, beep.shape)
        errors.append(
            localizer("mics:0.058", model).locate(heard, RATE).sources[0].lateral - azimuth
        )
    return np.abs(errors).mean()


@pytest.mark.parametrize("frequency", [440, 1000])
@pytest.mark.parametrize("model", ["duplex", "duplex-light"])
def test_a_beep_is_located_by_its_phase(request, model, frequency):
    if frequency == 1000:
        request.applymarker(
            pytest.mark.xfail(
                strict=True,
                raises=AssertionError,
                reason="the mean error is 5 degrees or more",
            )
        )
    assert beep_error(model, frequency) < 5


def test_without_its_own_phase_a_beep_is_lost(monkeypatch):
    monkeypatch.setattr("nengo_binloc.models.duplex.tones._DRY", 0)
    assert beep_error("duplex", 440) > 5


@pytest.mark.filterwarnings("ignore::nengo_binloc.BinlocWarning")
@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="9% of the windows have a sure source"
)
def test_clicks_in_the_wiring_are_no_sure_source_ahead():
    generator, sure = np.random.default_rng(0), []
    for seed in range(6):
        clicks = machines.interference_like(2, RATE, seed).samples
        heard = clicks + generator.normal(0, 0.002, (len(clicks), 2))
        results = localizer("mics:0.15").track(heard, RATE)
        sure += [any(source.confidence > 0.8 for source in each.sources) for each in results]
    assert np.mean(sure) < 0.05


def with_radio_bursts():
    """A talker at 40 degrees, and pulses of 4 ms that reach both inputs, ten times a second."""
    head = binloc.load_head("mics:0.15")
    ears = binloc.render(binloc.speech_like(3, RATE), head, 40, snr=25).resampled(RATE).samples
    edges = np.diff(np.arange(len(ears)) % 1600 < 64, prepend=0)
    bursts = 4 * ears.std() * np.convolve(edges, 0.75 ** np.arange(40))[: len(ears), None]
    return binloc.Sound(ears + bursts, RATE)


@pytest.mark.parametrize("speech", ["synthetic", "recorded"])
def test_a_talker_is_followed_through_clicks_in_the_wiring(data, speech):
    heard = data("awkward/radio_bursts.wav") if speech == "recorded" else with_radio_bursts()
    results = localizer("mics:0.15").track(heard)
    laterals = [source.lateral for result in results for source in result.sources]
    assert len(laterals) > 20
    assert laterals == pytest.approx([40] * len(laterals), abs=10)


def test_a_talker_straight_ahead_is_still_sure():
    heard = binloc.render(binloc.speech_like(2, RATE), binloc.load_head("mics:0.15"), 0, snr=20)
    (source,) = localizer("mics:0.15").locate(heard).sources
    assert (source.lateral, source.confidence > 0.9) == (pytest.approx(0, abs=2), True)


def test_coughs_are_located_but_are_no_speech():
    head = binloc.load_head("mics:0.15")
    for seed in range(6):
        heard = binloc.render(synthetic.cough_like(2, RATE, seed), head, 40, snr=30)
        (source,) = localizer("mics:0.15").locate(heard).sources
        assert (source.lateral, source.voice < 0.5) == (pytest.approx(40, abs=3), True)
