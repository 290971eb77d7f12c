import json
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.io.audio.recording import open_recording

RATE, MICS = 16000, ["--head", "mics:0.15", "--channels", 16]


@pytest.fixture(scope="module")
def run(ros, turning):
    """A turn of 60 degrees a second, as audio_capture publishes it, before a source at 150.

    Sound is lost from 0.2 to 0.5 s, the yaw is recorded 0.4 s late, and AudioInfo comes last.
    """
    blocks = np.split((turning(150, [(0, 0), (1.4, 84)]) * 2**31).astype("<i4"), 28)
    rows = [(2, "/audio/audio_info", ros.info(2, RATE, "S32LE"))]
    for n in [*range(4), *range(10, 28)]:
        rows.append(((n + 1) / 20, "/audio/audio_stamped", ros.stamped(n / 20, blocks[n])))
        rows.append(((n + 1) / 20, "/audio/audio", ros.data(blocks[n])))
    return rows + [(n / 50 + 0.4, "/imu", ros.imu(n / 50, 60)) for n in range(71)]


@pytest.fixture(scope="module")
def bag(ros, run, tmp_path_factory):
    return ros.bag(tmp_path_factory.mktemp("bags") / "run", run)


@pytest.fixture(scope="module")
def mics(private_folders):
    return binloc.Localizer("mics:0.15", channels=16)


@pytest.mark.parametrize(("name", "part"), [("locate", ""), ("track", "run.mcap")])
def test_a_bags_sound_and_yaw_are_read_by_their_stamps(command, bag, name, part):
    result = command(name, bag / part, *MICS, "--format", "json")
    *_, last = lines = list(map(json.loads, result.stdout.splitlines()))
    assert last["sources"][0]["world_azimuth"] == pytest.approx(150, abs=3)
    assert last["sources"][0]["front_back_known"]
    if name == "track":
        assert [lines[n]["time"] for n in (0, 1, -1)] == [0.1, 0.6, 1.3]
    assert result.stderr.count("warning") == 1
    assert "pause, or lost messages, at 0.20 s: 0.300 s" in result.stderr


@pytest.mark.filterwarnings("ignore:.*had a pause")
@pytest.mark.filterwarnings("ignore:.*never closed")
def test_a_database_without_definitions_or_metadata_is_read(ros, run, bag, tmp_path):
    old = ros.bag(tmp_path / "old", run, "SQLITE3")
    (old / "metadata.yaml").unlink()
    with closing(sqlite3.connect(old / "old.db3")) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version=3")
    found, expected = open_recording(old), open_recording(bag)
    np.testing.assert_array_equal(*(np.concatenate(list(r.blocks())) for r in (found, expected)))
    assert found.yaw.at([0.1, 1]) == pytest.approx([6, 60], abs=0.01)


@pytest.mark.filterwarnings("ignore:.*had a pause")
def test_a_yaw_that_stops_is_not_held(ros, run, mics, tmp_path):
    path = ros.bag(tmp_path / "run", [row for row in run if row[1] != "/imu" or row[0] < 1.13])
    with pytest.warns(binloc.BinlocWarning, match=r"no yaw for 0\.[56] of the sound's 1\.4 s"):
        results = list(mics.track(path))
    known = [result.time for result in results if result.sources[0].world_azimuth is not None]
    assert known == [0.1, 0.6, 0.7]
    assert results[-1].sources[0].lateral == pytest.approx(72, abs=8)


@pytest.mark.filterwarnings("ignore:.*had a pause")
def test_of_several_topics_the_named_ones_are_read(ros, run, mics, tmp_path):
    others = [(0, "/base/imu", ros.imu(0, 0)), (0, "/speaker", ros.data(b"1234"))]
    path = ros.bag(tmp_path / "run", run + others)
    with pytest.raises(binloc.InputError, match=r"2 topics.*--audio-topic.*/speaker"):
        mics.locate(path)
    with pytest.raises(binloc.InputError, match="no messages on mic"):
        mics.locate(path, audio_topic="mic")
    with pytest.warns(binloc.BinlocWarning, match="several topics with a yaw.*--yaw-topic"):
        assert open_recording(path, audio_topic="audio/audio_stamped").yaw is None
    for choice, expected in [
        ({"yaw_topic": "/imu"}, pytest.approx(150, abs=3)),
        ({"yaw": [(5, 10), (7, 130)], "yaw_start": 5}, pytest.approx(160, abs=3)),
        ({"yaw_topic": "none"}, None),
    ]:
        result = mics.locate(path, audio_topic="/audio/audio_stamped", **choice)
        assert result.sources[0].world_azimuth == expected


def test_a_bag_that_cannot_be_read_is_named(bag, tmp_path, monkeypatch):
    (tmp_path / "cut.mcap").write_bytes((bag / "run.mcap").read_bytes()[:90])
    with pytest.raises(binloc.InputError, match="without one whole message"):
        open_recording(tmp_path / "cut.mcap")
    (tmp_path / "bad.db3").write_bytes(b"SQLite format 3\0" + bytes(range(200)))
    with pytest.raises(binloc.InputError, match="not a bag that can be read"):
        open_recording(tmp_path / "bad.db3")
    with pytest.raises(binloc.InputError, match="is a ROS bag"):
        binloc.read_sound(bag / "run.mcap")
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(binloc.MissingExtraError, match=r"\[bags\]"):
        open_recording(bag)


def test_an_arrays_topic_is_read_by_the_boards_channels(command, ros, plane_wave, tmp_path):
    sound = np.zeros((RATE, 6))
    sound[:, 1:5] = plane_wave(binloc.load_head("respeaker-usb").positions, -140)
    blocks = enumerate(np.split((sound * 2**14).astype("<i2"), 20))
    rows = [((n + 1) / 20, "/audio", ros.stamped(n / 20, block)) for n, block in blocks]
    words = "--head", "respeaker-usb", "--model", "duplex-light", "--rate", RATE, "--format", "json"
    result = command("locate", ros.bag(tmp_path / "array", rows), *words)
    assert json.loads(result.stdout)["sources"][0]["azimuth"] == pytest.approx(-140, abs=2)
