import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nengo_binloc as binloc
from nengo_binloc.acoustics.attitude import Attitude, Reading

TIMES = np.arange(21) / 20
HEAD = Rotation.from_euler("z", 70 * TIMES[:, None], degrees=True)
MOUNTS = {  # from the sensor's frame to the head's
    "upright": Rotation.identity(),
    "upside down": Rotation.from_euler("x", 180, degrees=True),
    "on its side": Rotation.from_euler("x", 90, degrees=True),
    "on its end": Rotation.from_euler("y", 90, degrees=True),
    "tilted": Rotation.from_euler("xy", [35, 20], degrees=True),
    "optical": Rotation.from_matrix([[0, 0, 1], [-1, 0, 0], [0, -1, 0]]),
}


def yaws(mount, world, gravity=True, frame=""):
    """What a sensor reports of a turn of 70 degrees to the left."""
    mount, attitude = MOUNTS[mount], Attitude("imu")
    worlds = {"ENU": Rotation.identity(), "NED": MOUNTS["upside down"], "own": mount.inv()}
    others = {"none": [None] * len(TIMES), "default": [(0, 0, 0, 1)] * len(TIMES)}
    turns = others.get(world) or (worlds[world] * HEAD * mount).as_quat()
    rates, force = mount.inv().apply([[0, 0, np.radians(70)], [0, 0, 9.81]])
    readings = (Reading(turn, rates, force if gravity else None, frame) for turn in turns)
    return np.array([attitude.yaw(*each) for each in zip(TIMES, readings, strict=True)])


@pytest.mark.parametrize("world", ["ENU", "NED", "own", "none", "default"])
@pytest.mark.parametrize("mount", MOUNTS)
@pytest.mark.filterwarnings("error")
def test_gravity_tells_the_vertical(mount, world):
    found = np.unwrap(yaws(mount, world), period=360)
    np.testing.assert_allclose(found - found[0], 70 * TIMES, atol=0.01)


@pytest.mark.parametrize(
    ("mount", "world", "frame"),
    [
        ("upright", "ENU", "imu_link"),
        ("upside down", "ENU", "imu_link"),
        *[("upside down", world, "imu_link_ned") for world in ("NED", "none", "default")],
        *[("optical", world, "camera_imu_optical_frame") for world in ("ENU", "own", "none")],
    ],
)
@pytest.mark.filterwarnings("error")
def test_without_gravity_the_frames_name_tells_it(mount, world, frame):
    np.testing.assert_allclose(yaws(mount, world, False, frame), 70 * TIMES, atol=0.01)


@pytest.mark.parametrize(
    ("mount", "world"), [("upside down", "none"), ("optical", "none"), ("optical", "own")]
)
def test_a_vertical_that_is_only_assumed_gets_one_warning(mount, world):
    with pytest.warns(binloc.BinlocWarning, match="z axis is taken to point up") as said:
        yaws(mount, world, gravity=False, frame="aligned_imu")
    assert len(said) == 1
