"""Samples that are stored as plain numbers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.checks import as_floats


class Piece(NamedTuple):
    """What every decoder yields: (samples, channels) floats at ``rate`` Hz."""

    samples: np.ndarray
    rate: float


class Undecodable(Exception):
    """Why a decoder cannot start, as a clause for the reader's message."""


@dataclass(frozen=True)
class Encoding:
    """One sample, in NumPy's terms; ``padded`` is ALSA's 24 bits in the low three of four bytes."""

    kind: str
    width: int  # bytes
    order: str = "<"
    padded: bool = False


ENCODINGS = {
    "s16le": Encoding("i", 2),
    "s24le": Encoding("i", 3),
    "s24-32le": Encoding("i", 4, padded=True),
    "s32le": Encoding("i", 4),
    "f32le": Encoding("f", 4),
    "u8": Encoding("u", 1),
}


@dataclass(frozen=True)
class PcmFormat:
    """Interleaved samples at ``rate`` Hz."""

    rate: float
    channels: int = 2
    encoding: Encoding = ENCODINGS["s16le"]


def decode(chunks: Iterable[bytes], form: PcmFormat) -> Iterator[Piece]:
    """Yield the samples as their bytes arrive. A last, partial sample is dropped."""
    yield Piece(np.empty((0, form.channels)), form.rate)
    size, waiting, padded = form.encoding.width * form.channels, b"", form.encoding.padded
    for chunk in chunks:
        waiting += chunk
        whole = len(waiting) - len(waiting) % size
        numbers, waiting = numbers_in(waiting[:whole], form.encoding), waiting[whole:]
        padded = padded and not _fill_the_high_bytes(numbers)
        with np.errstate(invalid="ignore"):  # NaN is for the caller to judge
            samples = as_floats(numbers << 8 if padded else numbers)
        yield Piece(samples.reshape(-1, form.channels), form.rate)


def numbers_in(data: bytes, encoding: Encoding) -> np.ndarray:
    """Whole samples as they are stored. Those of three bytes fill the high ones of four."""
    width, order = encoding.width, encoding.order
    if width in (1, 2, 4, 8):
        return np.frombuffer(data, f"{order}{encoding.kind}{width}")
    samples = np.frombuffer(data, np.uint8).reshape(-1, width)
    words = np.zeros((len(samples), 4 if width < 4 else 8), np.uint8)
    words[:, -width:] = samples if order == "<" else samples[:, ::-1]
    return words.view(f"<i{words.shape[1]}")[:, 0]


def _fill_the_high_bytes(words: np.ndarray) -> bool:
    """Some programs write ALSA's header, but pad the low byte."""
    return not (words & 0xFF).any() and not np.isin(words >> 24, (0, -1)).all()
