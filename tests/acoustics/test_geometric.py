import numpy as np
import pytest
from scipy.signal import freqz

from nengo_binloc.io.heads.load import load_head

RADIUS, SPEED = 0.0875, 343


def cues(head, azimuth, frequencies):
    """The gain of each ear, and the phase delay of the right ear behind the left."""
    pair = head.responses[head.nearest(azimuth)]
    left, right = (freqz(ear, worN=frequencies, fs=head.rate)[1] for ear in pair)
    return np.abs([left, right]), np.unwrap(np.angle(left / right)) / (2 * np.pi * frequencies)


@pytest.mark.parametrize("rate", [16000, 44100])
@pytest.mark.parametrize("azimuth", [-90, -20, 45])
def test_microphones_differ_by_the_path_alone(azimuth, rate):
    gains, delays = cues(load_head("mics:0.15", rate=rate), azimuth, np.arange(100.0, 6000, 100))
    np.testing.assert_allclose(gains, 1, atol=0.005)
    np.testing.assert_allclose(delays, 0.15 * np.sin(np.radians(azimuth)) / SPEED, atol=1e-6)


@pytest.mark.parametrize("azimuth", [-60, 15, 45])
def test_sphere_goes_from_rayleighs_delay_to_woodworths(azimuth):
    gains, delays = cues(load_head(f"sphere:{RADIUS}"), azimuth, np.arange(50.0, 15000, 50))
    angle = np.radians(azimuth)
    np.testing.assert_allclose(gains[:, 0], 1, atol=0.01)
    assert delays[0] == pytest.approx(3 * RADIUS / SPEED * np.sin(angle), rel=0.01)
    assert delays[-1] == pytest.approx(RADIUS / SPEED * (angle + np.sin(angle)), rel=0.05)


@pytest.mark.parametrize("radius", [RADIUS, 0.5])
def test_sphere_doubles_the_pressure_of_short_waves_that_face_it(radius):
    gains, _ = cues(load_head(f"sphere:{radius}"), 90, np.array([15000.0]))
    assert gains[0, 0] == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("spec", ["sphere:0.005", "mics:2"])
def test_any_direction_is_stood_for_by_its_lateral_angle(spec):
    head = load_head(spec)
    assert head.azimuth.tolist() == list(range(-90, 91))
    assert head.azimuth[[head.nearest(150), head.nearest(-90, 60)]].tolist() == [30, -30]
    np.testing.assert_allclose(head.responses[:, 0], head.responses[::-1, 1], atol=1e-12)
