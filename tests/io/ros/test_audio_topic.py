import av
import numpy as np
import pytest

import nengo_binloc as binloc
from nengo_binloc.io.audio.pcm import PcmFormat
from nengo_binloc.io.ros.audio_topic import AudioTopic

RATE = 16000
SOUND = np.random.default_rng(0).integers(-100, 100, (3 * RATE, 4)) / 128


def stored(kind, channels=4, length=160):
    samples, kind = SOUND[:length, :channels], np.dtype(kind)
    scale = 1 if kind.kind == "f" else 2 ** (8 * kind.itemsize - 1)
    return np.ascontiguousarray((samples + (kind.kind == "u")) * scale, kind)


def topic(rate=0, info=None):
    made = AudioTopic("audio", PcmFormat(rate))
    if info:
        made.describe(info)
    return made


@pytest.mark.parametrize(
    "make",
    [
        *[
            lambda ros, k=k: ros.portaudio(0, stored(k), RATE)
            for k in ("f4", "i4", "i2", "i1", "u1")
        ],
        lambda ros: ros.frame(0, stored("i4"), RATE, "signed_32"),
        lambda ros: ros.frame(0, stored("i4") >> 8, RATE, "signed_padded_24"),
        lambda ros: ros.frame(0, stored("u2"), RATE, "unsigned_16"),
        lambda ros: ros.frame(0, stored("f8"), RATE, "double"),
        lambda ros: ros.naoqi(0, stored("i2"), RATE),
    ],
)
def test_the_format_that_a_message_states_is_used(ros, make):
    audio = topic(48000)
    with pytest.warns(binloc.BinlocWarning, match="16000 Hz, which is used in place of the 48000"):
        np.testing.assert_array_equal(audio.add(make(ros), 0).samples, SOUND[:160])
    assert (audio.rate, audio.channels) == (RATE, 4)


@pytest.mark.parametrize(("form", "kind"), [("S32LE", "<i4"), ("S16BE", ">i2"), ("F32LE", "<f4")])
def test_the_format_that_an_audio_info_states_is_used(ros, form, kind):
    audio = topic(info=ros.info(4, RATE, form))
    np.testing.assert_array_equal(audio.add(ros.data(stored(kind)), 0).samples, SOUND[:160])


def test_an_array_whose_layout_names_its_channels_may_be_planar(ros):
    sizes = [("channels", 4, 640), ("samples", 160, 160)]
    layout = ros.new(
        "std_msgs/MultiArrayLayout", [ros.new("std_msgs/MultiArrayDimension", *s) for s in sizes], 0
    )
    message = ros.new("std_msgs/Float32MultiArray", layout, stored("f4").T.ravel())
    np.testing.assert_array_equal(topic(RATE).add(message, 0).samples, SOUND[:160])


def mp3_frames(channels):
    codec = av.CodecContext.create("libmp3lame", "w")
    codec.sample_rate, codec.format, codec.bit_rate = RATE, "fltp", 160_000
    codec.layout = layout = ["mono", "stereo"][channels - 1]
    frame = av.AudioFrame.from_ndarray(stored("f4", channels, 8000).T.copy() / 4, "fltp", layout)
    frame.sample_rate = RATE
    return [bytes(packet) for packet in codec.encode(frame) + codec.encode(None)]


@pytest.mark.parametrize("described", [False, True])
def test_mp3_with_one_frame_in_a_message_is_decoded(ros, described):
    audio = topic(info=ros.info(2, RATE, coding="mp3") if described else None)
    heard = np.concatenate([audio.add(ros.data(frame), 0).samples for frame in mp3_frames(2)])
    for channel in (0, 1):  # LAME's delay is 1,105 samples
        assert np.corrcoef(heard[1105:9105, channel], SOUND[:8000, channel])[0, 1] > 0.9


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda ros: (None, [ros.data(mp3_frames(1)[0])]), "1 channel"),
        (lambda ros: (ros.info(1, RATE), [ros.data(stored("i2"))]), "1 channel"),
        (
            lambda ros: (ros.info(2, RATE, coding="flac"), [ros.data(b"1234")]),
            r"encoded sound \(flac",
        ),
        (lambda ros: (None, [ros.data(b"".join(mp3_frames(2))[100:])]), "encoded sound"),
        (lambda ros: (None, [ros.frame(0, stored("i2"), RATE, "opus")]), "format 'opus'"),
        (lambda ros: (None, [ros.naoqi(0, stored("i2", n), RATE) for n in (2, 4)]), "one format"),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_cause(ros, make, cause):
    info, messages = make(ros)
    audio = topic(RATE, info)
    with pytest.raises(binloc.InputError, match=cause):
        [audio.add(message, 0) for message in messages]


def test_a_rate_that_nothing_states_is_asked_for(ros):
    with pytest.raises(binloc.InputError, match="parameter rate"):
        topic().add(ros.data(stored("i2")), 0)


@pytest.mark.parametrize(
    ("kind", "channels", "stamped"),
    [("i2", 1, True), ("i2", 1, False), ("i2", 4, True), ("i4", 2, True)],
)
def test_a_format_that_nothing_states_is_held_against_the_clock(ros, kind, channels, stamped):
    audio, blocks = topic(RATE), np.split(stored(kind, channels, 2 * RATE), 100)
    messages = (ros.stamped(n / 50, b) if stamped else ros.data(b) for n, b in enumerate(blocks))
    with pytest.raises(binloc.InputError, match="probably not its format"):
        [audio.add(message, 50 + n / 50) for n, message in enumerate(messages)]


@pytest.mark.parametrize("stamped", [False, True])
@pytest.mark.parametrize("burst", [1, 30, 100])
def test_bursts_lose_nothing_and_a_pause_is_called_a_pause(ros, recwarn, stamped, burst):
    """Messages of 10 ms, whose stamps tell when they were sent; 3 s are left out at 2 s."""
    audio, block, placed = topic(RATE), stored("i2", 2), []
    for n in [*range(0, 2 * burst * (100 // burst)), *range(600, 900)]:
        sent = (n // burst + 1) * burst / 100
        placed.append(
            audio.add(ros.stamped(sent, block) if stamped else ros.data(block), 50 + sent)
        )
    assert np.count_nonzero([each.pause for each in placed]) == 1
    assert audio.clock.position / RATE == pytest.approx(9, abs=burst / 100)
    assert not recwarn
    with pytest.warns(binloc.BinlocWarning, match="had a pause") as said:
        audio.warn_of_pauses()
    assert "slow" not in str(said[0].message)
