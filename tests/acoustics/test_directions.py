import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nengo_binloc.acoustics.directions import (
    from_vectors,
    great_circle,
    lateral_angle,
    polar_angle,
    to_vectors,
    wrap_azimuth,
)

seeded = settings(derandomize=True, database=None, deadline=None)
azimuths, elevations = st.floats(-720, 720), st.floats(-89.9, 89.9)


def test_axes_follow_sofa():
    np.testing.assert_allclose(to_vectors([0, 90, 0], [0, 0, 90]), np.eye(3), atol=1e-15)


def test_azimuths_wrap_with_180_included():
    assert wrap_azimuth([315, -180, 180, 540, 360, 0.1]).tolist() == [-45, 180, 180, 180, 0, 0.1]


@pytest.mark.parametrize(
    ("azimuth", "elevation", "lateral", "polar"),
    [(30, 0, 30, 0), (150, 0, 30, 180), (-90, 60, -30, 90), (0, -45, 0, -45), (180, -45, 0, 225)],
)
def test_interaural_polar_angles(azimuth, elevation, lateral, polar):
    assert lateral_angle(azimuth, elevation) == pytest.approx(lateral, abs=1e-9)
    assert polar_angle(azimuth, elevation) == pytest.approx(polar, abs=1e-9)


def test_great_circle_is_precise_at_both_ends():
    angles = great_circle([0, 170, 0, 0], [0, 0, 90, 0], [180, -170, 77, 1e-7], [0, 0, 0, 0])
    np.testing.assert_allclose(angles, [180, 20, 90, 1e-7], rtol=1e-9)


@seeded
@given(azimuths, elevations, st.floats(0.01, 100))
def test_vectors_round_trip(azimuth, elevation, distance):
    az, el = from_vectors(distance * to_vectors(azimuth, elevation))
    assert -180 < az <= 180
    assert (az - azimuth + 180) % 360 == pytest.approx(180)
    assert el == pytest.approx(elevation, abs=1e-9)


@seeded
@given(azimuths, elevations)
def test_interaural_polar_angles_round_trip(azimuth, elevation):
    lateral, polar = np.radians([f(azimuth, elevation) for f in (lateral_angle, polar_angle)])
    vector = [np.cos(lateral) * np.cos(polar), np.sin(lateral), np.cos(lateral) * np.sin(polar)]
    np.testing.assert_allclose(vector, to_vectors(azimuth, elevation), atol=1e-9)
