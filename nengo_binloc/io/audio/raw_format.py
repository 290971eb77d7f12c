"""Telling from samples without a header whether they are in the format that the user stated.

Sound is mostly far below full scale, and bytes that are cut in the wrong places are not. It is also
smooth, but only from one sample of a channel to the next.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from nengo_binloc.acoustics.checks import as_floats
from nengo_binloc.io.audio.pcm import ENCODINGS, Encoding, PcmFormat, numbers_in

# Bytes: the fewest that are judged, those that a stream is first judged by, and the most.
_LEAST, _FIRST, _ENOUGH = 3 * 2**12, 3 * 2**16, 3 * 2**18
_MOST_SAMPLES, _MOST_CHANNELS = 3 * 2**14, 16  # that are looked at, and that are tried
_GARBAGE = 0.35  # of full scale: a median size that no sound has, but random bytes do
_VARIED = 50  # different words; a test tone that repeats fewer has a pattern in any format
_SMOOTHER = 0.15  # bits, by which another number of channels must be
_ALIKE = 0.15  # bits; a channel's even samples are as smooth as its odd ones, within that
# The narrowest comes first, since its bytes can also pass for the high ones of a wider encoding.
_TRIED = [ENCODINGS[name] for name in ("f32le", "u8", "s16le", "s24le", "s32le", "s24-32le")]


class RawBytes:
    """Keeps the start of a stream of samples in the ``stated`` format, to be judged.

    Attributes
    ----------
    keeps
        The number of bytes that are kept in ``start``, if that is more than it needs itself.
    """

    def __init__(self, stated: PcmFormat) -> None:
        self.stated, self.start, self.keeps = stated, b"", 0
        self._judged = 0  # bytes
        self._likely: PcmFormat | None = None

    def watching(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Pass the stream's bytes on."""
        for chunk in chunks:
            self.start += chunk[: max(self.keeps, _ENOUGH) - len(self.start)]
            yield chunk

    def likelier_format(self, ended: bool) -> PcmFormat | None:
        """The format that the bytes have, if it is another. That takes enough of them, or all."""
        size = len(self.start) if ended else _FIRST * (len(self.start) >= _FIRST)
        size = _ENOUGH if len(self.start) >= _ENOUGH else size
        if size > self._judged and size >= _LEAST:
            self._judged, self._likely = size, likelier_format(self.start[:size], self.stated)
        return self._likely


def likelier_format(data: bytes, stated: PcmFormat) -> PcmFormat | None:
    """None if the ``stated`` one fits, or if the bytes do not tell."""
    data = data[: len(data) // 12 * 12]
    if len(np.unique(np.frombuffer(data, "u4"))) < _VARIED:
        return None
    sounds = {each: sound for each in _TRIED if (sound := _as_sound(data, each)) is not None}
    if stated.encoding.padded:  # its samples are always sound as s32le too, but quieter
        sounds.pop(ENCODINGS["s32le"], None)
    if not sounds:
        return None
    own = sounds.get(stated.encoding)
    if own is not None and own[::2].any() and _channels(own, stated.channels) == stated.channels:
        return None
    encoding = next(iter(sounds))
    wide, narrow = ENCODINGS["s32le"], ENCODINGS["s16le"]
    if encoding == narrow and not sounds[narrow][::2].any():  # low bytes that are all 0
        encoding = wide if wide in sounds and _channels(sounds[wide], 2) > 1 else encoding
    likely = PcmFormat(stated.rate, _channels(sounds[encoding], stated.channels), encoding)
    return None if likely == stated else likely


def misreading(stated: PcmFormat, likely: PcmFormat) -> str:
    """What to tell the user, after the name of the recording."""
    names = {encoding: name for name, encoding in ENCODINGS.items()}
    was, seems = (
        f"{form.channels} channel{'s' * (form.channels != 1)} of {names[form.encoding]}"
        for form in (stated, likely)
    )
    advice = f"Give {options_for(likely)}."
    if likely.channels == 1:
        advice = "That is mono, and locating a sound needs two microphones or more."
    return f"the raw samples were read as {was}, but they look like {seems}. {advice}"


def options_for(form: PcmFormat) -> str:
    """Those of the command line that describe this format."""
    name = next(name for name, encoding in ENCODINGS.items() if encoding == form.encoding)
    return f"--rate {form.rate:g} --encoding {name} --input-channels {form.channels}"


def _as_sound(data: bytes, encoding: Encoding) -> np.ndarray | None:
    """The loudest stretch of the interleaved samples; None if it is silent, or is no sound."""
    numbers = numbers_in(data, encoding)
    with np.errstate(invalid="ignore"):
        values = as_floats(numbers << 8 if encoding.padded else numbers)
        starts = range(0, max(len(values) - _MOST_SAMPLES, 0) + 1, _MOST_SAMPLES // 2)
        parts = (values[start : start + _MOST_SAMPLES] for start in starts)
        values = max(parts, key=lambda part: np.abs(part).clip(max=1e10).sum())
    sizes = np.abs(values)
    if not sizes.any():
        return None
    if encoding.kind == "f":  # integers that are taken for floats are NaN, huge or minute
        usual = (sizes == 0) | ((sizes > 1e-12) & (sizes < 1e10))
        return np.where(usual, values, 0) if usual.mean() > 0.95 and sizes[usual].any() else None
    places = sizes[: len(sizes) // 24 * 24].reshape(-1, 24)
    return values if np.median(places, axis=0).max() < _GARBAGE else None


def _channels(values: np.ndarray, stated: int) -> int:
    """The ``stated`` number, unless the samples are clearly smoother as another."""
    floor = np.percentile(np.abs(values[values != 0]), 50) / 100
    bits = {n: _roughness(values, n, floor) for n in {*range(1, _MOST_CHANNELS + 1), stated}}
    for count in sorted(bits, key=bits.__getitem__):
        if bits[count] > bits[stated] - _SMOOTHER:
            break
        # Neighbouring microphones are alike too, but not each as much as the next.
        steps = np.log2(np.abs(values[count:] - values[:-count]) + floor)
        turns = steps[: len(steps) // (6 * count) * 6 * count].reshape(-1, 6, count).mean(axis=0)
        if np.ptp(turns, axis=0).mean() < _ALIKE * count**0.5:
            return count
    return stated


def _roughness(values: np.ndarray, count: int, floor: float) -> float:
    """The bits that a sample needs, beyond the last one or what continues a sinusoid."""
    now, last, before = values[2 * count :], values[count:-count], values[: -2 * count]
    resonance = (now + before) @ last / (last @ last + 1e-300)
    errors = now - last, now + before - resonance * last
    return min(np.log2(np.abs(each) + floor).mean() for each in errors)
