"""Stretches of a sound's time for which there are no samples."""

from collections.abc import Iterable, Iterator

import numpy as np

from nengo_binloc.errors import warn

_LONGEST_BLOCK = 2**16  # samples


class Gap(np.ndarray):
    """Silence that stands for lost sound. A `Tracker` passes over it at no cost."""

    @classmethod
    def of(cls, samples: int, channels: int = 2) -> "Gap":
        return np.broadcast_to(0.0, (samples, channels)).view(cls)

    @classmethod
    def blocks(cls, samples: int, channels: int = 2, size: int = _LONGEST_BLOCK) -> Iterator["Gap"]:
        """A gap of any length, in blocks of up to ``size`` samples."""
        return (cls.of(min(size, samples - start), channels) for start in range(0, samples, size))


class Losses:
    """Adds up the gaps in a stream, for one warning at its end."""

    def __init__(self) -> None:
        self._first = self._end = self._count = self.samples = 0

    def add(self, position: int, samples: int) -> None:
        """So many samples are missing from this one on."""
        if samples > 0:
            self._first = self._first if self._count else position
            self._count += not self._count or position > self._end
            self._end, self.samples = position + samples, self.samples + samples

    def warn(self, what: str, rate: float, consequence: str) -> None:
        if self._count:
            often = f" and {self._count - 1} more times" if self._count > 1 else ""
            warn(
                f"{what} at {self._first / rate:.2f} s{often}: {self.samples / rate:.3f} s were "
                f"lost in all{consequence}"
            )


def recut(blocks: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    """Blocks of ``size`` samples, or fewer at the end and at either end of a gap."""
    waiting, count = list[np.ndarray](), 0
    for block in blocks:
        if isinstance(block, Gap):
            yield from [np.concatenate(waiting)] if count else []
            yield from Gap.blocks(len(block), block.shape[1], size)
            waiting, count = [], 0
            continue
        waiting.append(block)
        count += len(block)
        if count >= size:
            joined, whole = np.concatenate(waiting), count - count % size
            yield from (joined[start : start + size] for start in range(0, whole, size))
            waiting, count = [joined[whole:]], count - whole
    if count:
        yield np.concatenate(waiting)
