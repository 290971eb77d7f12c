import numpy as np
import pytest

from nengo_binloc._kernels.simd import padded
from nengo_binloc.models.duplex.background import Heard, find_background
from nengo_binloc.models.duplex.frames import PHASORS

LOOKS = np.geomspace(0.5, 15, 40)


def noise(frames):
    """The power of Gaussian noise of unit power, with these numbers of independent looks."""
    return np.random.default_rng(0).gamma(LOOKS + 1, 1 / (LOOKS + 1), (frames, len(LOOKS)))


def background(power):
    filled = np.arange(padded(len(LOOKS))) % len(LOOKS)
    power, looks = (np.ascontiguousarray(x[..., filled], np.float32) for x in (power, LOOKS))
    no_cues = np.zeros((3, *power.shape), np.float32)
    decoded = np.zeros((len(power), PHASORS + 4, len(looks)), np.float32)
    return find_background(Heard(power, *no_cues, decoded), looks, 0.5, np.ones(len(power)))


def test_steady_noise_is_its_own_background_and_never_new():
    found = background(3 * noise(3000))
    assert found.power.mean(axis=0) == pytest.approx(3, rel=0.2)
    assert not found.salience.any()


@pytest.mark.parametrize(("frames", "new"), [(5, True), (50, True), (90, False)])
def test_only_what_lasts_less_than_the_span_is_new(frames, new):
    power = noise(300)
    power[100 : 100 + frames] *= 30
    salience = background(power).salience
    assert (salience[102 : 98 + frames] > 0).tolist() == [new] * (frames - 4)
    assert not salience[:90].any()
