import os
import struct
import tracemalloc

import av
import numpy as np
import pytest
import soundfile

from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.errors import BinlocWarning, InputError, LimitError
from nengo_binloc.io.audio.recording import as_ears, open_recording

RATE, LAG = 16000, 8
NOISE = 0.1 * np.random.default_rng(0).standard_normal(RATE + LAG)
EARS = np.c_[NOISE[LAG:], 0.5 * NOISE[:-LAG]]  # the left ear leads by 0.5 ms, and by 6 dB


def read(source, *args, **kwargs):
    return np.concatenate(list(open_recording(source, *args, **kwargs).blocks(5000)))


def assert_same_cues(path):
    # In single precision, as the models compute.
    left, right = read(path).astype(np.float32).T
    correlation = np.fft.irfft(np.fft.rfft(right) * np.fft.rfft(left).conj())
    assert correlation.argmax() / open_recording(path).rate == pytest.approx(LAG / RATE, rel=0.03)
    assert np.linalg.norm(left) / np.linalg.norm(right) == pytest.approx(2, rel=0.1)


@pytest.fixture
def save(tmp_path):
    def save(samples=EARS, container="WAV", encoding=None, rate=RATE):
        # At its usual quality, Vorbis itself discards the phase between the ears above 2.5 kHz.
        quality = {"compression_level": 0.0} if container == "OGG" else {}
        soundfile.write(tmp_path / "take", samples, rate, encoding, format=container, **quality)
        return tmp_path / "take"

    return save


@pytest.mark.parametrize(
    "kind",
    [
        *(f"WAV {encoding}" for encoding in ["PCM_U8", "PCM_16", "PCM_24", "FLOAT", "ULAW"]),
        *["RF64", "WAVEX", "FLAC", "AIFF", "OGG", "MP3"],
    ],
)
def test_format_keeps_the_cues(save, kind):
    assert_same_cues(save(EARS, *kind.split()))


@pytest.mark.parametrize("rate", [8000, 44100, 192000])
def test_rate_keeps_the_cues(save, rate):
    assert_same_cues(save(Sound(EARS, RATE).resampled(rate).samples, rate=rate))


@pytest.mark.parametrize("gain", [1e-3, 1e-30, 1e-300, 3e4, 1e30, 1e300])
@pytest.mark.parametrize("offset", [0, (5, -3)])
def test_level_offset_and_surrounding_silence_keep_the_cues(save, gain, offset):
    padded = np.pad(EARS, [(4000, 4000), (0, 0)])
    assert_same_cues(save(gain * (padded + offset), encoding="DOUBLE"))


def test_ordinary_samples_pass_unchanged_and_can_be_read_twice():
    recording = open_recording(Sound(EARS, RATE, "talk"))
    assert (recording.name, recording.length, recording.duration) == ("talk", RATE, 1)
    assert open_recording(recording) is recording
    for size in 777, 10**6:
        np.testing.assert_array_equal(np.concatenate(list(recording.blocks(size))), EARS)


def test_mp3_does_not_depend_on_the_block_size(save):
    path = save(container="MP3")
    with av.open(path) as file:
        whole = np.hstack([frame.to_ndarray() for frame in file.decode()]).T
    np.testing.assert_array_equal(read(path), whole)
    assert len(whole) == RATE


@pytest.mark.parametrize("constant", [0.0, 0.3])
def test_silence_in_both_ears_is_no_error(constant):
    np.testing.assert_array_equal(read(np.full((RATE, 2), constant), RATE), np.zeros((RATE, 2)))


@pytest.mark.parametrize(
    "array",
    [
        EARS.T,
        EARS.tolist(),
        EARS.astype(np.float32),
        np.round(EARS * 2**15).astype(np.int16),
        np.round(EARS.T * 2**31).astype(">i4"),
        np.round(EARS * 2**15 + 2**15).astype(np.uint16),
        np.round(EARS * 2**7 + 2**7).astype(np.uint8),
    ],
)
def test_layout_and_type_of_an_array_make_no_difference(array):
    np.testing.assert_allclose(read(array, RATE), EARS, atol=2**-8)
    np.testing.assert_allclose(as_ears(array), EARS, atol=2**-8)


def test_pair_picks_and_orders_channels(save):
    four = np.c_[np.zeros(RATE), EARS[:, 1], np.full(RATE, np.nan), EARS[:, 0]]
    np.testing.assert_array_equal(read(save(four, encoding="DOUBLE"), pair=(3, 1)), EARS)
    np.testing.assert_array_equal(read(four.T, RATE, pair=(3, 1)), EARS)


@pytest.mark.parametrize("pair", [(0, 0), (0, 2), (-1, 0), (0,), 1, "01"])
def test_bad_pair_is_refused(pair):
    with pytest.raises(InputError, match="channels 0 to 1; --pair"):
        open_recording(EARS, RATE, pair)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (EARS[:, 0], "1 channel.*binloc render"),
        (np.c_[EARS, EARS], "4 channels.*--pair"),
        (EARS * [1, 0], "dead channel: the right"),
        (EARS * [1e-5, 1] + [0.2, 0], "dead channel: the left"),
        (np.r_[np.tile(EARS, (5, 1)), [[0, np.nan]]], "NaN.*sample 80,000"),
        (np.r_[EARS, [[-np.inf, 0]]], "infinite"),
        (EARS[:0], "empty"),
        (EARS[:319], "too short.*20 ms"),
    ],
)
def test_unusable_samples_are_refused_in_a_file_and_in_an_array(save, samples, message):
    with pytest.raises(InputError, match=f"take .*{message}"):
        open_recording(save(samples, encoding="FLOAT"))
    with pytest.raises(InputError, match=f"The array .*{message}"):
        open_recording(samples, RATE)


@pytest.mark.parametrize("length", [1, 40, 2000])
@pytest.mark.parametrize("start", [0, 255, 9000])
def test_a_glitch_in_a_quiet_recording_is_no_dead_channel(start, length):
    quiet = EARS * 1e-3
    quiet[start : start + length, 0] = (-1.0) ** np.arange(length)
    gains = read(quiet, RATE)[-99:] / quiet[-99:]
    np.testing.assert_allclose(gains, gains[0, 0])
    assert gains[0, 0] >= 1


def test_a_click_beside_digital_silence_is_a_dead_channel():
    with pytest.raises(InputError, match="dead channel: the right"):
        open_recording(np.eye(RATE, 2, -50) * [1, 0], RATE)


def test_a_file_without_a_header_is_raw_samples_if_a_rate_is_given(tmp_path):
    np.round(EARS * 2**15).astype("<i2").tofile(tmp_path / "take")
    np.testing.assert_allclose(read(tmp_path / "take", RATE), EARS, atol=2**-16)
    with pytest.raises(InputError, match="raw samples, give --rate"):
        open_recording(tmp_path / "take")


def test_channel_that_is_silent_for_a_while_is_not_dead():
    assert open_recording(np.r_[np.tile(EARS * [1, 0], (9, 1)), EARS], RATE).duration == 10


@pytest.mark.parametrize("array", [EARS * 1j, [[1, 2], [3]], None, np.zeros((400, 2, 2)), 3.0])
def test_array_that_is_not_samples_is_refused(array):
    with pytest.raises(InputError, match="The array"):
        open_recording(array, RATE)


def test_blocks_of_a_stream_may_be_short_or_silent():
    assert [as_ears(np.zeros((n, 2))).shape for n in range(4)] == [(n, 2) for n in range(4)]


@pytest.mark.parametrize("rate", [None, 0, -16000, 44.1, np.nan, np.inf, "16000"])
def test_missing_or_absurd_rate_is_refused(rate):
    with pytest.raises(InputError, match="rate in Hz"):
        open_recording(EARS, rate)


def test_rate_may_not_pass_the_limit_or_contradict_the_file(save):
    with pytest.raises(LimitError, match="768,000"):
        open_recording(save(rate=10**8))
    with pytest.raises(InputError, match=r"16000 Hz.*48000"):
        open_recording(save(), 48000)


@pytest.mark.parametrize("container", ["WAV", "RF64", "W64", "AIFF", "AU", "FLAC", "OGG", "MP3"])
def test_cut_off_file_is_used_as_far_as_it_goes(save, container):
    path = save(np.tile(EARS, (4, 1)), container)
    whole = read(path)
    os.truncate(path, path.stat().st_size * 3 // 4)
    with pytest.warns(BinlocWarning, match="take is cut short") as caught:
        part = read(path)
    assert 2.5 < len(part) / RATE <= 3.05
    assert [f"only {len(part) / RATE:.2f} s" in str(each.message) for each in caught] == [True]
    np.testing.assert_array_equal(part[:-2000], whole[: len(part) - 2000])


@pytest.mark.parametrize(
    "lengths", [(0, 0), (36, 0), (2**32 - 1, 2**32 - 1), (0x7FFFF024, 0x7FFFF000), (2**31, 2**31)]
)
def test_streamed_wav_with_a_placeholder_length_is_read(save, lengths):
    path = save()
    content = bytearray(path.read_bytes())
    content[4:8], content[40:44] = (struct.pack("<I", length) for length in lengths)
    path.write_bytes(content)
    np.testing.assert_allclose(read(path), EARS, atol=1e-4)


def test_flac_with_a_trailing_tag_or_an_unknown_length_is_read(save):
    path = save(container="FLAC")
    whole = path.read_bytes()
    for content in whole + b"TAG" + bytes(125), whole[:22] + bytes(4) + whole[26:]:
        path.write_bytes(content)
        np.testing.assert_allclose(read(path), EARS, atol=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "does not exist"),
        (lambda path: path.mkdir(), "is a folder"),
        (lambda path: path.touch(), "is empty"),
        (lambda path: path.write_text("file,azimuth\n" * 50), "is not audio"),
        (os.mkfifo, "is a pipe"),
    ],
)
def test_path_without_audio_is_refused(tmp_path, make, message):
    make(tmp_path / "a.wav")
    with pytest.raises(InputError, match=f"a.wav {message}"):
        open_recording(tmp_path / "a.wav")


@pytest.mark.parametrize(
    "name", ["=é [b] $x$.wav", "-", "a.raw", "a.mp3", os.fsdecode(b"\xe9.wav")]
)
def test_any_file_name_works(save, tmp_path, monkeypatch, name):
    save().rename(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    assert open_recording(name).name == name
    assert_same_cues(name)


def test_an_hour_takes_the_memory_of_a_minute(save):
    def peak_memory(seconds):
        path = save(encoding="PCM_16", rate=8000)
        # Lengthened with a hole, which takes no room on the disk.
        with path.open("rb+") as file:
            file.seek(40)
            file.write(struct.pack("<I", 4 * 8000 * seconds))
            file.truncate(44 + 4 * 8000 * seconds)
        tracemalloc.start()
        try:
            assert sum(map(len, open_recording(path).blocks())) == 8000 * seconds
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_memory(3600) < 1.1 * peak_memory(60)
