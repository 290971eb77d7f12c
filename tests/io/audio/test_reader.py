import io
import itertools
import subprocess
import sys
import tracemalloc

import av
import numpy as np
import pytest
import soundfile

from nengo_binloc import InputError, read_sound
from nengo_binloc.io.audio.pcm import ENCODINGS, PcmFormat
from nengo_binloc.io.audio.reader import read_audio

LOSSLESS = [
    *["WAV PCM_16", "WAV PCM_24 BIG", "WAV DOUBLE", "WAVEX FLOAT", "RF64", "W64", "AU", "CAF"],
    *["AIFF", "AIFF PCM_16 LITTLE", "AIFF FLOAT", "FLAC", "NIST", "PAF", "IRCAM"],
    *["wav pcm_s16le piped", "wav pcm_s24le piped rf64=always", "w64 pcm_s16le piped"],
    *["aiff pcm_s16be piped", "au pcm_s16be piped", "sox pcm_s32le piped", "nut pcm_s16le piped"],
    *["flac flac piped", "flac flac 32", "ogg flac", "wv wavpack", "ipod alac", "caf alac"],
    *["matroska flac", "mov pcm_s16le video", "avi pcm_s16le video"],
]
LOSSY = [
    *["OGG VORBIS", "OGG OPUS", "MP3", "WAV ULAW", "AIFF ALAW", "WAV IMA_ADPCM", "WAV MS_ADPCM"],
    *["ipod aac", "mp4 aac video", "mov aac video", "mp4 aac piped movflags=empty_moov"],
    *["adts aac", "webm libopus", "webm libopus piped", "matroska aac video", "mpegts aac video"],
    *["flv aac", "asf wmav2", "mp2 mp2", "wav libmp3lame", "mp3 libmp3lame"],
    "mp3 libmp3lame variable write_xing=0",
]
ID3 = b"ID3\3\0\0\0\0\x20\0" + np.random.default_rng(0).bytes(4096)  # as if it held a picture
ID3_V1 = b"TAG" + b"a title".ljust(125)


def lag(samples):
    """By how many samples the left channel leads."""
    left, right = np.fft.rfft(samples.T)
    peak = np.fft.irfft(right * left.conj(), len(samples)).argmax()
    return (peak + 100) % len(samples) - 100


@pytest.mark.parametrize("kind", LOSSLESS)
def test_a_lossless_format_gives_back_the_samples(encoded, heard, kind):
    samples, content = encoded(kind)
    found = heard(content)
    assert (found.rate, found.damaged) == (48000, False)
    np.testing.assert_allclose(found.samples, samples, atol=1e-9)


@pytest.mark.parametrize("kind", LOSSY)
def test_a_lossy_format_keeps_the_length_and_the_delay_even_if_raw_is_allowed(encoded, heard, kind):
    found = heard(encoded(kind)[1], PcmFormat(8000))
    assert (found.rate, found.damaged, lag(found.samples)) == (48000, False, 13)
    assert len(found.samples) / 48000 == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("rate", [8000, 22050, 44100])
@pytest.mark.parametrize("kind", ["MP3", "mp3 libmp3lame piped", "adts aac", "matroska aac"])
def test_frames_are_found_at_every_rate(encoded, heard, kind, rate):
    found = heard(encoded(kind, 1, rate)[1])
    assert (found.rate, found.damaged, lag(found.samples)) == (rate, False, 13)
    assert rate <= len(found.samples) <= rate + 2304


def test_opus_keeps_the_rate_that_it_was_encoded_at(encoded, heard):
    found = heard(encoded("OGG OPUS", 1, 16000)[1])
    assert (found.rate, len(found.samples), lag(found.samples)) == (16000, 16000, 13)


@pytest.mark.parametrize("kind", ["MAT4", "HTK", "AIFF IMA_ADPCM", "WAV G721_32"])
def test_a_rare_format_is_read_from_a_file_as_libsndfile_reads_it(encoded, tmp_path, kind):
    (tmp_path / "take").write_bytes(encoded(kind, channels=1)[1])
    expected = soundfile.read(tmp_path / "take", always_2d=True)[0]
    np.testing.assert_array_equal(read_sound(tmp_path / "take").samples, expected)


@pytest.mark.parametrize(
    "kinds",
    [
        *["WAV", "RF64", "AIFF", "AU", "FLAC", "MP3", "OGG VORBIS", "OGG OPUS", "adts aac"],
        *["wav pcm_s16le piped", "mp3 libmp3lame piped", "ipod aac", "webm libopus piped"],
        *["wv wavpack", "OGG VORBIS,OGG OPUS", "WAV,MP3"],
    ],
)
def test_joined_files_are_read_to_the_end(encoded, heard, kinds):
    first, second = (kinds.split(",") * 2)[:2]
    found = heard(encoded(first)[1] + encoded(second, 1, lag=-13)[1])
    assert len(found.samples) / 48000 == pytest.approx(1.5, abs=0.08)
    assert (lag(found.samples[:24000]), lag(found.samples[-40000:])) == (13, -13)
    assert not found.damaged


@pytest.mark.parametrize("kind", ["MP3", "FLAC", "WAV", "OGG VORBIS", "adts aac"])
def test_tags_around_and_between_files_are_no_sound(encoded, heard, kind):
    content = encoded(kind)[1]
    found = heard(2 * (ID3 + content + ID3_V1))
    np.testing.assert_array_equal(found.samples, np.tile(heard(content).samples, (2, 1)))
    assert not found.damaged


@pytest.mark.parametrize("kind", ["WAV", "MP3", "OGG VORBIS"])
def test_a_later_file_at_another_rate_is_resampled(encoded, heard, kind):
    found = heard(encoded(kind)[1] + encoded(kind, 1, 24000, -6)[1])
    assert (found.rate, len(found.samples), lag(found.samples[24000:])) == (48000, 72000, -12)


def test_a_later_file_with_other_channels_is_refused(encoded, heard):
    with pytest.raises(InputError, match=r"from 2 channels to 1 at 0\.50 s"):
        heard(encoded("FLAC")[1] + encoded("FLAC", channels=1)[1])


@pytest.mark.parametrize(
    "kind",
    [
        *["WAV", "RF64", "AIFF", "AU", "FLAC", "MP3", "OGG VORBIS", "adts aac", "wv wavpack"],
        *["webm libopus", "wav libmp3lame", "mp3 libmp3lame piped", "flac flac piped"],
        "mp4 aac movflags=empty_moov frag_duration=100000",
    ],
)
def test_what_is_cut_short_is_read_as_far_as_it_goes(encoded, heard, kind):
    content = encoded(kind, 3)[1]
    found = heard(content[: len(content) * 9 // 10 + 11])
    assert (found.damaged, lag(found.samples)) == (True, 13)
    assert 2.2 < len(found.samples) / 48000 < 2.75


@pytest.mark.parametrize("kind", ["FLAC", "MP3", "OGG VORBIS", "adts aac"])
def test_sound_after_a_damaged_stretch_is_still_read(encoded, heard, kind):
    content = bytearray(encoded(kind, 3)[1])
    content[20_000:26_000] = np.random.default_rng(0).bytes(6000)
    found = heard(content)
    assert (found.damaged, lag(found.samples[-48000:])) == (True, 13)
    assert 2.4 < np.count_nonzero(found.samples[:, 0]) / 48000 < 2.99
    assert (len(found.samples) == 3 * 48000) == (kind in ("FLAC", "OGG VORBIS"))  # with stamps


def test_a_capture_may_begin_inside_a_frame(encoded, heard):
    found = heard(encoded("mp3 libmp3lame piped")[1][1000:])
    assert lag(found.samples) == 13
    assert len(found.samples) > 22000


def test_an_mp4_that_lost_its_index_and_a_video_without_sound_are_named(encoded, heard):
    with pytest.raises(InputError, match="its index is missing"):
        heard(encoded("ipod aac")[1][:9000])
    with av.open(file := io.BytesIO(), "w", "mp4") as output:
        video = output.add_stream("mpeg4", 10, width=16, height=16)
        output.mux(video.encode(av.VideoFrame(16, 16)) + video.encode(None))
    with pytest.raises(InputError, match="no sound track"):
        heard(file.getvalue())


@pytest.mark.parametrize(
    ("encoding", "subtype"),
    [
        ("s16le", "PCM_16"),
        ("s24le", "PCM_24"),
        ("s32le", "PCM_32"),
        ("f32le", "FLOAT"),
        ("u8", "PCM_U8"),
    ],
)
def test_raw_samples_are_what_libsndfile_wrote(heard, encoding, subtype):
    samples = np.random.default_rng(0).integers(-128, 128, (500, 3)) / 128
    soundfile.write(raw := io.BytesIO(), samples, 8000, subtype, "LITTLE", "RAW")
    found = heard(raw.getvalue() + b"\1", PcmFormat(1000, 3, ENCODINGS[encoding]))
    np.testing.assert_allclose(found.samples, samples, atol=1e-4)


@pytest.mark.parametrize(
    "start", [b"\xff\xff", b"\xff\xfb\x94\0", b"\xff\xf1\x4c\x80", b"G@\0\x10"]
)
@pytest.mark.parametrize("constant", [False, True])
def test_raw_samples_that_begin_like_a_frame_stay_raw(encoded, heard, start, constant):
    content = start * 9000 if constant else start + encoded("RAW PCM_16")[1][len(start) :]
    found = heard(content, PcmFormat(48000))
    np.testing.assert_array_equal(found.samples.ravel(), np.frombuffer(content, "<i2") / 2**15)


@pytest.mark.parametrize(
    "playlist",
    [
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nother.aac\n#EXT-X-ENDLIST\n",
        "ffconcat version 1.0\nfile other.aac\n",
    ],
)
def test_neither_a_playlist_nor_a_name_opens_another_file(encoded, tmp_path, monkeypatch, playlist):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.aac").write_bytes(encoded("adts aac")[1])
    (tmp_path / "list.m3u8").write_text(playlist)
    with pytest.raises(InputError, match="not audio in a known format"):
        read_sound("list.m3u8")
    with pytest.raises(InputError, match="does not exist"):
        read_sound("concat:other.aac")
    (tmp_path / "file:other.aac").write_bytes(encoded("adts aac", lag=-13)[1])
    assert lag(read_sound("file:other.aac").samples) == -13


class Live(io.BufferedIOBase):
    """A pipe that sends these chunks, and is then interrupted."""

    def __init__(self, chunks):
        self._chunks = iter(chunks)

    def read1(self, size):
        if (chunk := next(self._chunks, None)) is None:
            raise KeyboardInterrupt
        return chunk


@pytest.mark.parametrize(
    "kind",
    [
        *["wav pcm_s16le piped", "flac flac piped", "mp3 libmp3lame piped", "adts aac"],
        *["OGG VORBIS", "webm libopus piped", "mp4 aac movflags=empty_moov frag_duration=100000"],
    ],
)
def test_a_stream_is_heard_before_it_ends_and_ctrl_c_gets_through(encoded, kind):
    blocks = []
    with read_audio(Live([encoded(kind, 3)[1]]), "take") as audio, pytest.raises(KeyboardInterrupt):
        blocks.extend(audio.arrivals())
    assert sum(map(len, blocks)) > 2 * 48000


def test_memory_does_not_grow_with_a_compressed_stream(encoded):
    def peak_memory(repeats):
        content = encoded("mp3 libmp3lame write_xing=0 id3v2_version=0", 1)[1]
        pipe = Live(itertools.chain([content] * repeats, itertools.repeat(b"")))
        tracemalloc.start()
        try:
            with read_audio(pipe, "take") as audio:
                assert sum(map(len, audio.blocks())) >= 48000 * repeats
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_memory(60) < 1.1 * peak_memory(6)


def test_a_wav_file_loads_no_decoding_library(encoded, tmp_path):
    (tmp_path / "take").write_bytes(encoded("WAV")[1])
    code = "import sys, nengo_binloc as b; b.read_sound('take'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert {"numpy", "av", "soundfile"} & set(loaded) == {"numpy"}
