"""Files that are the channels of one recording."""

import os
from collections.abc import Generator, Iterator, Sequence
from typing import Any, Self

import numpy as np

from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.io.audio.pcm import Piece
from nengo_binloc.io.audio.tracks import side_by_side

_UNMISSED = 0.05  # s by which lossy files of one length may differ


class Joined(str):
    """The name of a recording whose channels are in ``files``, in that order."""

    files: list[str]

    @classmethod
    def of(cls, files: Any) -> Self:
        named = isinstance(files, Sequence) and not isinstance(files, str) and len(files) > 1
        if not named or not all(isinstance(each, str | os.PathLike) for each in files):
            raise SettingsError("Joining takes two or more files, one for each microphone.")
        joined = cls(" + ".join(map(os.fspath, files)))
        joined.files = list(map(os.fspath, files))
        return joined


def joined_pieces(parts: Sequence[Any], remarks: set[str]) -> Generator[Piece, None, None]:
    """The samples of these `Audio` side by side, for as long as all of them last."""
    if len({part.rate for part in parts}) > 1:
        rates = ", ".join(f"{part.name} at {part.rate:g} Hz" for part in parts)
        raise InputError(f"Files can be joined only if one clock recorded them, not {rates}.")
    rate, lengths, sources = parts[0].rate, [0] * len(parts), [part.blocks() for part in parts]

    def pieces() -> Iterator[tuple[int, Piece]]:
        while (block := next(sources[number := int(np.argmin(lengths))], None)) is not None:
            lengths[number] += len(block)
            yield number, Piece(block, rate)

    yield from side_by_side(pieces(), len(parts))
    ends = [
        (done + sum(map(len, rest))) / rate for done, rest in zip(lengths, sources, strict=True)
    ]
    if np.ptp(ends) > _UNMISSED or any(part.damaged for part in parts):
        remarks.add(
            f"are damaged or differ in length ({min(ends):.2f} to {max(ends):.2f} s), and are used "
            "until the shortest ends. Directions are right only if they began at the same sample."
        )
