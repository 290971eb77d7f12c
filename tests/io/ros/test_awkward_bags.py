"""Bags with a bad stamp or message, and those that were never closed."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.io.audio.recording import open_recording
from nengo_binloc.pipeline.frame_stream import FrameStream
from nengo_binloc.pipeline.windows import Windows

RATE = 16000
SOUND = np.random.default_rng(0).integers(-3000, 3000, 2 * RATE).astype("<i2")
SOUND = np.c_[SOUND, np.roll(SOUND, 3)]  # from 25 degrees
BLOCKS = np.split(SOUND, 40)
TIMES = np.arange(40) / 20


def rows(ros, stamps=TIMES, arrivals=TIMES):
    timed = zip(arrivals, stamps, BLOCKS, strict=True)
    audio = [(at + 0.05, "/audio", ros.stamped(stamp, block)) for at, stamp, block in timed]
    return [(0, "/audio_info", ros.info(2, RATE)), *audio]


def samples(path):
    return np.concatenate(list(open_recording(path).blocks())) * 2**15


@pytest.mark.parametrize("wild", [[0], [1], [17], [17, 18], [39], range(0, 40, 2), range(1, 40, 2)])
@pytest.mark.parametrize("error", [100, -100, 0.4, -1e9])
@pytest.mark.filterwarnings("ignore:.*stamps that jump")
def test_wild_stamps_and_a_second_clock_shift_nothing(ros, tmp_path, wild, error):
    stamps = TIMES + error * np.isin(np.arange(40), wild)
    np.testing.assert_array_equal(samples(ros.bag(tmp_path / "run", rows(ros, stamps))), SOUND)


def test_two_clocks_in_long_turns_are_named_and_add_no_time(ros, tmp_path):
    stamps = TIMES - 1000 * (np.arange(40) // 5 % 2)
    with pytest.warns(binloc.BinlocWarning, match="jump to and fro"):
        np.testing.assert_array_equal(samples(ros.bag(tmp_path / "run", rows(ros, stamps))), SOUND)


@pytest.mark.filterwarnings("ignore:.*had a pause")
def test_a_pause_that_only_the_stamps_show_still_counts(ros, tmp_path):
    path = ros.bag(tmp_path / "run", rows(ros, TIMES + 3 * (TIMES >= 1)))
    assert open_recording(path).duration == pytest.approx(5, abs=0.001)


@pytest.mark.filterwarnings("ignore:.*had a pause")
def test_an_hours_pause_is_passed_over(ros, tmp_path, monkeypatch):
    times, calls = TIMES + 3600 * (TIMES >= 1), []
    path = ros.bag(tmp_path / "run", rows(ros, times, times))
    answer, hear = Windows._answer, FrameStream.hear
    monkeypatch.setattr(Windows, "_answer", lambda *a: calls.append(1) or answer(*a))
    monkeypatch.setattr(FrameStream, "hear", lambda s, c: hear(s, c) or calls.append(s.heard))
    localizer = binloc.Localizer("mics:0.15", "duplex-light")
    results = list(localizer.track(path))
    assert [results[n].time for n in (0, -1)] == [0.1, 3601.9]
    assert len(calls) < 100
    for result in (results[-1], localizer.locate(path)):
        assert result.sources[0].lateral == pytest.approx(25, abs=2)
    assert max(calls) < 1000  # frames


@pytest.mark.parametrize("fault", ["zero", "nan", "stamp"])
@pytest.mark.parametrize("at", [0, 30])
@pytest.mark.filterwarnings("ignore:.*stamps that jump")
def test_one_bad_imu_message_does_not_turn_a_still_head(ros, tmp_path, fault, at):
    imus = [ros.imu(n / 50 + 100 * (n == at and fault == "stamp"), 0) for n in range(101)]
    for n, imu in enumerate(imus):
        parts = np.array([0, 0, 0.5, 0.75**0.5]) * (
            {"zero": 0, "nan": np.nan}.get(fault, 1) if n == at else 1
        )
        imu.orientation = ros.new("geometry_msgs/Quaternion", *parts)
        imu.linear_acceleration.z = 9.8
    path = ros.bag(tmp_path / "run", rows(ros) + [(n / 50, "/imu", m) for n, m in enumerate(imus)])
    yaw = open_recording(path).yaw
    np.testing.assert_allclose(yaw.at(np.arange(0, 2, 0.01)), 60, atol=1e-6)
    assert yaw.knows(np.arange(0.1, 2, 0.01)).all()


@pytest.mark.parametrize("kind", ["naoqi", "frame"])
def test_a_stamp_at_the_end_of_a_block_is_on_time(ros, tmp_path, kind):
    extra = ["signed_16"] * (kind == "frame")
    blocks = enumerate(np.split(SOUND, 10), 1)
    audio = [(n / 5, "/audio", getattr(ros, kind)(n / 5, b, RATE, *extra)) for n, b in blocks]
    imus = [(n / 50, "/imu", ros.imu(n / 50, 60)) for n in range(120)]
    yaw = open_recording(ros.bag(tmp_path / "run", audio + imus)).yaw
    assert yaw.at([0.5, 1.5]) == pytest.approx([30, 90], abs=0.1)


def compressed(ros, path, mode, storage="MCAP"):
    from rosbags.rosbag2 import CompressionFormat, CompressionMode

    return ros.bag(
        path, rows(ros), storage, mode and (CompressionMode[mode], CompressionFormat.ZSTD)
    )


@pytest.mark.parametrize("mode", [None, "STORAGE", "MESSAGE", "FILE"])
def test_a_killed_recorders_intact_messages_are_read(ros, tmp_path, mode):
    folder = compressed(ros, tmp_path / "run", mode)
    (folder / "metadata.yaml").unlink()
    (file,) = folder.iterdir()
    whole = file.read_bytes()
    file.write_bytes(whole[: -40 if mode in ("STORAGE", "FILE") else len(whole) * 2 // 3])
    with pytest.warns(binloc.BinlocWarning, match="cut short or never closed"):
        found = samples(folder)
    assert len(found) > RATE
    np.testing.assert_array_equal(found, SOUND[: len(found)])


def test_a_killed_databases_log_is_read(ros, tmp_path):
    file = ros.bag(tmp_path / "run", rows(ros), "SQLITE3") / "run.db3"
    with closing(sqlite3.connect(file)) as base:
        later = base.execute("SELECT * FROM messages WHERE id > 10").fetchall()
        base.executescript("DELETE FROM messages WHERE id > 10; PRAGMA journal_mode=WAL")
        base.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", later)
        base.commit()
        shutil.copytree(file.parent, tmp_path / "killed", ignore=lambda *_: ["metadata.yaml"])
    with pytest.warns(binloc.BinlocWarning, match="never closed"):
        np.testing.assert_array_equal(samples(tmp_path / "killed"), SOUND)


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.filterwarnings("error")
def test_a_lone_compressed_file_and_a_folder_named_like_ros_1s_are_read(ros, tmp_path, storage):
    folder = compressed(ros, tmp_path / "run.bag", "FILE", storage)
    for path in (folder, *folder.glob("*.zstd")):
        np.testing.assert_array_equal(samples(path), SOUND)


@pytest.mark.parametrize("definition", ["char data", "wstring data", "no such thing ["])
def test_a_topic_that_is_not_needed_is_not_parsed(ros, tmp_path, definition):
    other = {"msgtype": "std_msgs/msg/Odd", "msgdef": definition, "rihs01": "RIHS01_" + 64 * "0"}
    np.testing.assert_array_equal(samples(ros.bag(tmp_path / "run", rows(ros), other=other)), SOUND)


def test_a_ros_1_bag_is_read(ros, tmp_path):
    from rosbags.rosbag1 import Writer

    with Writer(tmp_path / "run.bag") as writer:
        about = {"msgdef": "uint8[] data", "md5sum": "f43a8e1b362b75baa741461b46adc7e0"}
        link = writer.add_connection("/audio", "audio_common_msgs/msg/AudioData", **about)
        for n, block in enumerate(BLOCKS):
            writer.write(
                link, 10**9 + n * 5 * 10**7, np.uint32(block.nbytes).tobytes() + bytes(block)
            )
    found = np.concatenate(list(open_recording(tmp_path / "run.bag", RATE).blocks()))
    np.testing.assert_array_equal(found * 2**15, SOUND)
