"""Which of a recording's channels are an array's microphones."""

from collections.abc import Iterator
from dataclasses import dataclass

from nengo_binloc.errors import InputError


@dataclass(frozen=True)
class ChannelMap:
    """The microphones' ``channels``, ascending and counted from 0.

    A recording has ``width`` channels in all, or any number that holds these if that is 0. A
    recording of the microphones alone is taken too, if there is a width.
    """

    channels: tuple[int, ...]
    width: int = 0

    @classmethod
    def plain(cls, count: int) -> "ChannelMap":
        """For a recording that has a channel for each microphone, and no other."""
        return cls(tuple(range(count)), count)

    def __len__(self) -> int:
        return len(self.channels)

    def __iter__(self) -> Iterator[int]:
        return iter(self.channels)

    @property
    def least_width(self) -> int:
        return self.width or self.channels[-1] + 1

    def columns(self, count: int, name: str) -> list[int]:
        """Where the microphones are, among the ``count`` channels of the recording ``name``."""
        if count == self.width or (not self.width and count > self.channels[-1]):
            return list(self.channels)
        if self.width and count == len(self):
            return list(range(count))
        has = f"{name} has {count} channel{'s' * (count != 1)}"
        if not self.width:
            raise InputError(
                f"{has}, but the array has a microphone on channel {self.channels[-1]}. "
                "Count the channels from 0, and check that --head describes this recording."
            )
        if self.width > len(self):
            raise InputError(
                f"{has}, but this board records {self.width}, of which {len(self)} are "
                "microphones. Record all its channels, or describe this recording with --head."
            )
        raise InputError(
            f"{has}, but the array has {len(self)} microphones. Check --head. If some channels "
            "are not microphones, give a table with the columns x, y and channel."
        )
