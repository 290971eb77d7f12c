"""Leaving out a direction, with two microphones and with an array."""

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.acoustics.stimuli import loudest_excerpt
from nengo_binloc.io.audio.files import read_sounds

RATE = 16000
HEADS = {
    "mics:0.15": [(0, 0.075), (0, -0.075)],
    "ring:4:0.04": [(0.04, 0), (0, 0.04), (-0.04, 0), (0, -0.04)],
}


def talking(plane_wave, head, azimuth, seed):
    wave = binloc.speech_like(3, RATE, seed).samples[:, 0]
    return plane_wave(HEADS[head], azimuth, wave=wave, seed=seed)


def azimuths(*results):
    return [source.azimuth for result in results for source in result.sources]


@pytest.mark.parametrize(
    ("head", "model"),
    [("mics:0.15", "duplex"), ("mics:0.15", "spacemap"), ("ring:4:0.04", "duplex-light")],
)
def test_the_talker_is_found_beside_a_louder_television(plane_wave, data, head, model):
    waves = [loudest_excerpt(each, 4).samples[:, 0] for each in read_sounds(data("speech"))[:2]]
    television, talker = (
        gain * plane_wave(HEADS[head], azimuth, wave=wave / wave.std(), seed=azimuth % 7)
        for wave, azimuth, gain in zip(waves[::-1], (50, -30), (0.2, 0.1), strict=True)
    )
    localizer, both = binloc.Localizer(head, model), television + talker
    assert azimuths(localizer.locate(both, RATE)) == pytest.approx([50], abs=5)
    assert azimuths(localizer.locate(both, RATE, ignore=[50])) == pytest.approx([-30], abs=5)
    tracked = np.array(azimuths(*localizer.track(both, RATE, ignore=["55:40"])))
    assert (np.sum(np.abs(tracked + 30) < 10) > 12, np.abs(tracked - 55).min() > 20) == (True, True)
    assert localizer.locate(television, RATE, ignore=50).sources == []


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="it hardly wins a frame: 7 degrees off"
)
def test_so_is_one_beside_a_television_that_never_pauses(plane_wave):
    head = "ring:4:0.04"
    both = 1.5 * talking(plane_wave, head, 50, 1) + talking(plane_wave, head, -30, 2)
    found = binloc.Localizer(head, "duplex-light").locate(both, RATE, ignore=[50])
    assert azimuths(found) == pytest.approx([-30], abs=5)


@pytest.mark.parametrize(("head", "expected"), [("mics:0.15", []), ("ring:4:0.04", [40])])
def test_two_microphones_must_ignore_the_mirror_image_too(plane_wave, head, expected):
    localizer, sound = binloc.Localizer(head, "duplex-light"), talking(plane_wave, head, 40, 1)
    assert azimuths(localizer.locate(sound, RATE, ignore=[(140, 20)])) == pytest.approx(
        expected, abs=3
    )


def test_a_sector_reaches_across_the_back(plane_wave):
    sound = talking(plane_wave, "ring:4:0.04", -170, 1)
    localizer = binloc.Localizer("ring:4:0.04", "duplex-light")
    assert localizer.locate(sound, RATE, ignore=[175, 0]).sources == []
    assert len(localizer.locate(sound, RATE, ignore=[(175, 20)]).sources) == 1


@pytest.mark.parametrize("bad", ["left", "10:0", "10:20:30", (0, 360), float("nan"), ""])
def test_a_sector_that_is_none_is_named(localizer, scene, bad):
    with pytest.raises(binloc.InputError, match="Cannot ignore"):
        localizer.locate(scene, ignore=[bad])
