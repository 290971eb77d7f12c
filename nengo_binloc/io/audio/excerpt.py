"""The start of a recording with all its channels, as they are, to be looked over."""

import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.checks import as_floats, check_finite
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio import pcm
from nengo_binloc.io.audio.raw_format import RawBytes
from nengo_binloc.io.audio.reader import Audio, open_audio
from nengo_binloc.io.audio.recording import Recording, check_same_rate, checked_array, raw_of
from nengo_binloc.io.ros.bag import NO_TOPIC, BagAudio, is_bag, open_bag


class Excerpt(NamedTuple):
    """Unchecked (samples, channels) at ``rate`` Hz, and their bytes if those have no header."""

    name: str
    rate: float
    samples: np.ndarray
    raw: RawBytes | None = None

    @classmethod
    def read(cls, audio: Audio | BagAudio, seconds: float) -> "Excerpt":
        """Up to so many ``seconds`` of opened audio."""
        if raw := raw_of(audio):
            raw.keeps = round(seconds * audio.rate) * audio.channels * raw.stated.encoding.width
        blocks = audio.arrivals() if isinstance(audio, Audio) else audio.blocks()
        return cls.gathered(audio.name, audio.rate, blocks, seconds)._replace(raw=raw)

    @classmethod
    def gathered(
        cls, name: str, rate: float, blocks: Iterable[np.ndarray], seconds: float
    ) -> "Excerpt":
        """Up to so many ``seconds`` of these blocks."""
        taken, wanted = [], round(seconds * rate)
        for block in blocks:
            taken.append(np.array(block[:wanted]))
            if not (wanted := wanted - len(taken[-1])):
                break
        if not sum(map(len, taken)):
            raise InputError(f"{name} is empty: it holds no samples. Record or export it again.")
        return cls(name, rate, np.concatenate(taken))

    def read_as(self, form: pcm.PcmFormat) -> "Excerpt":
        """Its raw bytes in another format."""
        pieces = pcm.decode([self.raw.start] if self.raw else [], form)
        return self._replace(samples=np.concatenate([piece.samples for piece in pieces]))

    def sound(self) -> Sound:
        """The samples, if they are all finite."""
        check_finite(self.samples, self.name)
        return Sound(self.samples, self.rate, self.name)


def excerpt_of_file(
    path: PathLike, raw: pcm.PcmFormat, seconds: float, audio_topic: str | None = None
) -> Excerpt:
    """Samples that state no format are ``raw``, in which a rate of 0 is one that was not given."""
    opened = (
        open_bag(path, raw, audio_topic, NO_TOPIC)
        if is_bag(path)
        else open_audio(path, raw if raw.rate else None)
    )
    with opened as audio:
        check_same_rate(raw.rate or None, audio.rate, audio.name)
        return Excerpt.read(audio, seconds)


def excerpt_of(
    source: PathLike | ArrayLike | Sound | Recording, rate: float | None, seconds: float
) -> Excerpt:
    """Of anything that `open_recording` takes."""
    if isinstance(source, str | os.PathLike):
        return excerpt_of_file(source, pcm.PcmFormat(rate or 0), seconds)
    if isinstance(source, Recording):
        return Excerpt.gathered(source.name, source.rate, source.blocks(), seconds)
    name, own_rate, samples = checked_array(source, rate)
    return Excerpt.gathered(name, own_rate, [as_floats(samples)], seconds)
