"""A container's stamps, its tracks, and the order and meaning of their channels."""

import io
import re
import struct
import tempfile

import av
import numpy as np
import pytest
import soundfile

import nengo_binloc as binloc
from nengo_binloc.io.audio.bytestream import spooled
from nengo_binloc.io.audio.recording import open_recording

RATE = 16000
NOISE = np.random.default_rng(0).normal(0, 3000, (RATE, 8)).round() / 2**15


def muxed(container, codec, tracks, rate=RATE, start=0.0, lost=(0, 0), layout=None, **options):
    """The sound starts at ``start``, and packets between the two ``lost`` times are left out."""
    with av.open(file := io.BytesIO(), "w", container) as output:
        layouts = [layout or {1: "mono", 2: "stereo", 4: "quad"}[t.shape[1]] for t in tracks]
        streams = [output.add_stream(codec, rate, options, layout=each) for each in layouts]
        for stream in streams if codec == "wavpack" else []:
            stream.format = "s16p"
        packets = []
        for samples, stream, own in zip(tracks, streams, layouts, strict=True):
            for at in range(0, len(samples), 320):
                frame = av.AudioFrame.from_ndarray(
                    samples[at : at + 320].reshape(1, -1).copy(), "dbl", own
                )
                frame.sample_rate, frame.pts = rate, at + round(start * rate)
                packets += stream.encode(frame)
            packets += stream.encode(None)
        kept = [p for p in packets if not lost[0] <= p.pts * p.time_base < lost[1]]
        output.mux(sorted(kept, key=lambda packet: packet.pts))
    return file.getvalue()


def read(tmp_path, content, pair=None):
    (tmp_path / "take").write_bytes(content)
    return np.concatenate(list(open_recording(tmp_path / "take", pair=pair).blocks()))


@pytest.mark.parametrize("kind", ["matroska pcm_s16le", "nut pcm_s16le", "mp4 alac"])
def test_samples_lie_where_their_stamps_put_them(heard, kind):
    found = heard(muxed(*kind.split(), [NOISE[:, :2]], start=0.5, lost=(0.7, 1.1)))
    assert (len(found.samples), found.damaged) == (1.5 * RATE, False)
    assert not found.samples[: RATE // 2].any()
    assert not found.samples[round(0.8 * RATE) : round(1.1 * RATE)].any()
    np.testing.assert_array_equal(found.samples[-3000:], NOISE[-3000:, :2])


@pytest.mark.parametrize("words", [["locate", "a.webm"], ["track", "a.webm"], ["track", "-"]])
def test_lost_packets_do_not_shift_the_sound_against_its_yaw(command, turning, tmp_path, words):
    yaw = [(0, 0), (0.6, 0), (1.2, 60), (1.3, 60)]
    content = muxed("webm", "libopus", [turning(150, yaw)], lost=(0.15, 0.55), b="128k")
    (tmp_path / "a.webm").write_bytes(content)
    np.savetxt("yaw.csv", yaw, delimiter=",", header="time,yaw")
    result = command(
        *words, "--yaw", "yaw.csv", "--head", "mics:0.15", "--channels", 16, stdin=content
    )
    assert float(re.findall(r"world azimuth ([\d.]+)", result.stdout)[-1]) == pytest.approx(
        150, abs=4
    )
    assert "0.400 s were lost" in result.stderr
    assert "0.400 s:" not in result.stdout


@pytest.mark.parametrize("container", ["wv", "matroska"])
@pytest.mark.parametrize(("channels", "rate"), [(2, RATE), (4, RATE), (2, 37000)])
def test_intact_wavpack_is_read_and_not_called_damaged(heard, container, channels, rate):
    found = heard(muxed(container, "wavpack", [NOISE[:, :channels]], rate))
    assert (found.rate, found.damaged) == (rate, False)
    np.testing.assert_array_equal(found.samples, NOISE[:, :channels])


@pytest.mark.parametrize("codec", ["aac", "libmp3lame"])
def test_an_encoders_delay_does_not_make_matroska_seem_cut_short(heard, codec):
    assert not heard(muxed("matroska", codec, [NOISE[:, :2]], start=0.5)).damaged


@pytest.mark.parametrize("container", ["mov", "matroska"])
@pytest.mark.parametrize(
    ("tracks", "pair", "expected"),
    [([[0], [1]], None, [0, 1]), ([[0], [1, 2]], None, [1, 2]), ([[0], [1], [2]], (2, 0), [2, 0])],
)
@pytest.mark.filterwarnings("error")
def test_a_stereo_track_or_the_mono_ones_are_heard(tmp_path, container, tracks, pair, expected):
    content = muxed(container, "pcm_s16le", [NOISE[:, own] for own in tracks])
    np.testing.assert_array_equal(read(tmp_path, content, pair), NOISE[:, expected])


@pytest.mark.parametrize(("pair", "number", "expected"), [(None, 1, [4, 5]), ((1, 0), 0, [1, 0])])
def test_of_several_tracks_that_would_do_the_one_heard_is_named(tmp_path, pair, number, expected):
    content = muxed("matroska", "pcm_s16le", [NOISE[:, :4], NOISE[:, 4:6]])
    with pytest.warns(binloc.BinlocWarning, match=f"of 4, 2 channels, and track {number} is used"):
        np.testing.assert_array_equal(read(tmp_path, content, pair), NOISE[:, expected])


@pytest.mark.parametrize("codec", ["VORBIS", "OPUS"])
@pytest.mark.parametrize("channels", [3, 6, 8])
def test_ogg_channels_are_counted_as_they_are_stored(tmp_path, codec, channels):
    tones = 0.2 * np.sin(
        2 * np.pi * np.arange(4000)[:, None] / RATE * (40 + 12 * np.arange(channels))
    )
    soundfile.write(tmp_path / "a.ogg", tones, RATE, codec)
    with pytest.warns(binloc.BinlocWarning, match="order in which Ogg stores them"):
        found = binloc.read_sound(tmp_path / "a.ogg").samples
    assert (found[:3000].T @ tones[:3000]).argmax(axis=1).tolist() == list(range(channels))


def test_a_file_that_is_marked_as_ambisonics_is_refused(tmp_path):
    soundfile.write(file := io.BytesIO(), NOISE[:, :4], RATE, format="WAVEX")
    plain, names = file.getvalue(), b"zTRK1=W\r\nzTRK2=Y\r\nzTRK3=Z\r\nzTRK4=X\r\n"
    guids = "0100000000001000800000aa00389b71", "010000002107d3118644c8c1ca000000"
    for content in [
        plain.replace(*map(bytes.fromhex, guids)),
        plain[:12] + b"bext" + struct.pack("<I", len(names)) + names + plain[12:],
        muxed("ogg", "libopus", [NOISE[:3200, :4]], layout="ambisonic 1", mapping_family="2"),
    ]:
        with pytest.raises(binloc.InputError, match="marked as Ambisonics"):
            read(tmp_path, content, (0, 1))
    assert read(tmp_path, plain, (0, 1)).shape == (RATE, 2)


def test_a_full_temporary_folder_is_named(monkeypatch):
    class Full(io.BytesIO):
        def flush(self):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", Full)
    with pytest.raises(binloc.OutputError, match=r"temporary folder.*No space left.*TMPDIR"):
        spooled([b"sound"])
