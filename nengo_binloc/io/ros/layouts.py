"""Where the audio messages of ROS packages keep their samples, and how they state their format.

Messages are told apart by their fields, since two packages share the name ``audio_common_msgs``.
"""

import re
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.pcm import Encoding

_NUMBER_FIELDS = [f"{kind}_data" for kind in ("float32", "int32", "int16", "int8", "uint8")]
_RATES = ("sample_rate", "sampling_frequency", "frequency", "rate")
_CHANNELS = ("channels", "channel_count")
_PORTAUDIO = {1: "f32le", 2: "s32le", 4: "s24le", 8: "s16le", 16: "s8", 32: "u8"}
_AUDIO_UTILS = {"float": "f32le", "double": "f64le", "signed_padded_24": "s24_32le"}
_GSTREAMER = re.compile(r"(s(?:8|16|24|24_32|32)|u(?:8|16|24|32)|f(?:32|64))_?(le|be)?")


class Stated(NamedTuple):
    """What a message says of its sound; 0 or None where it says nothing."""

    rate: float = 0
    channels: int = 0
    encoding: Encoding | None = None
    coding: str = ""  # such as "mp3"; empty for plain samples


def is_info(type_name: str) -> bool:
    """Whether messages of this type describe the sound on a topic beside theirs."""
    return type_name.endswith("/AudioInfo")


def stamps_its_end(message: Any) -> bool:
    """Whether this is of naoqi_driver2 or ``audio_utils``, which stamp a block as they send it."""
    return any(
        hasattr(message, each) for each in ("channel_map", "channelMap", "frame_sample_count")
    )


def beside(topic: str, others: list[str]) -> str | None:
    """Which of the topics with such descriptions belongs to a topic of sound."""
    space = topic.rpartition("/")[0]
    near = [other for other in others if other.rpartition("/")[0] == space]
    usual = [f"{topic.removesuffix('_stamped')}_info", f"{space}/audio_info"]
    return next((each for each in usual if each in near), near[0] if len(near) == 1 else None)


def stated_by(info: Any, name: str) -> Stated:
    """The format in an ``AudioInfo``, or in the fields of any other message."""
    rate, channels = (
        next((int(getattr(info, field)) for field in fields if hasattr(info, field)), 0)
        for fields in (_RATES, _CHANNELS)
    )
    channels = channels or len(getattr(info, "channel_map", getattr(info, "channelMap", ())))
    if (coding := getattr(info, "coding_format", "").lower()) not in ("", "wave", "wav", "pcm"):
        return Stated(rate, channels, None, coding)
    form = getattr(info, "sample_format", None) or getattr(info, "format", None)
    return Stated(rate, channels, _encoding(form, name) if form else None)


def contents(message: Any, name: str) -> tuple[np.ndarray, Stated]:
    """A message's interleaved bytes or numbers, and what it says of them."""
    holder, stated = message, Stated()
    while not hasattr(holder, "data"):
        if hasattr(holder, "info"):
            stated = stated_by(holder.info, name)
        if hasattr(holder, "int16_data"):
            arrays = (_array(getattr(holder, field, ())) for field in _NUMBER_FIELDS)
            return max(arrays, key=len), stated
        if (holder := getattr(holder, "audio_data", getattr(holder, "audio", None))) is None:
            break
    data = _array(getattr(holder, "data", None))
    if data.ndim != 1 or data.dtype.kind not in "uif":
        raise InputError(
            f"{name} has {type(message).__name__.rpartition('__')[2]} messages, which hold no "
            "samples in a field that is known. Give a topic of sound."
        )
    dimensions = getattr(getattr(holder, "layout", None), "dim", ())
    for axis, dimension in enumerate(dimensions if len(dimensions) == 2 else ()):
        if (
            dimension.label.lower().startswith("ch")
            and dimensions[1 - axis].size * dimension.size == len(data) > 0
        ):
            data = data if axis else data.reshape(dimension.size, -1).T.ravel()
            return data, Stated(channels=dimension.size)
    return data, stated if any(stated) else stated_by(holder, name)


def _array(values: Any) -> np.ndarray:
    return np.frombuffer(values, np.uint8) if isinstance(values, bytes) else np.asarray(values)


def _encoding(form: str | int, name: str) -> Encoding:
    text = _PORTAUDIO.get(form, "") if isinstance(form, int) else form.lower()
    text = re.sub(r"^(s|u)(?:nsigned|igned)_", r"\1", _AUDIO_UTILS.get(text, text))
    if not (found := _GSTREAMER.fullmatch(text)) or found[1] == "u24":
        raise InputError(
            f"{name} has samples in the format {form!r}, which cannot be read. Publish raw 16-bit "
            "samples, as audio_capture does with format:=wave."
        )
    kind, padded = found[1][0].replace("s", "i"), found[1] == "s24_32"
    width = 4 if padded else int(found[1][1:]) // 8
    return Encoding(kind, width, ">" if found[2] == "be" else "<", padded)
