import numpy as np
import pytest

import nengo_binloc as binloc


def talker(kemar, azimuth, seed, shift=5000):
    """With a ``shift``, the talkers' syllables are out of step."""
    samples = binloc.render(binloc.speech_like(1.5, 44100, seed), kemar, azimuth).samples
    return np.roll(samples, shift * seed, axis=0) / samples.std()


@pytest.mark.parametrize("shift", [5000, 0])
@pytest.mark.parametrize("model", ["duplex", "midbrain"])
def test_two_talkers_are_both_found(kemar, model, shift):
    mixture = talker(kemar, 30, 1, shift) + talker(kemar, -40, 2, shift)
    found = binloc.Localizer(model=model).locate(mixture, 44100, sources=3).sources
    assert sorted(source.lateral for source in found) == pytest.approx([-40, 30], abs=6)


IN_STEP = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="the quieter talker never wins a whole frame"
)


@pytest.mark.parametrize("shift", [5000, pytest.param(0, marks=IN_STEP)])
def test_the_stronger_talker_comes_first(localizer, kemar, shift):
    for louder, quieter in [(30, -40), (-40, 30)]:
        mixture = talker(kemar, louder, 1, shift) + 0.5 * talker(kemar, quieter, 2, shift)
        found = localizer.locate(mixture, 44100, sources=2).sources
        assert [source.lateral for source in found] == pytest.approx([louder, quieter], abs=5)


def test_one_talker_and_its_mirror_image_are_one_source(localizer, scene):
    assert localizer.locate(scene, sources=3).sources == localizer.locate(scene).sources


def test_impossible_requests_are_named(localizer, scene):
    with pytest.raises(binloc.InputError, match="1 or more"):
        localizer.locate(scene, sources=0)
    treble = binloc.Localizer(model=binloc.DuplexParams(channels=4, low=5000))
    with pytest.raises(binloc.InputError, match="holds nothing that the model hears"):
        treble.locate(scene.resampled(8000))
