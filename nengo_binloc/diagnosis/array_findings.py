"""The findings about the channels and the positions of a microphone array."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from nengo_binloc.diagnosis.findings import Finding


def _listed(channels: Sequence[int]) -> str:
    return ", ".join(map(str, channels))


def _seem(channels: Sequence[int]) -> str:
    return f"channels {_listed(channels)} seem" if channels[1:] else f"channel {channels[0]} seems"


@dataclass(frozen=True)
class MisplacedMicrophones(Finding):
    """An array's path differences miss those of every direction by this ``misfit``, in metres."""

    misfit: float = field(compare=False)
    kind, topic, trust = "positions", "geometry", 0.7

    @property
    def message(self) -> str:
        return (
            f"the delays between the microphones miss those of any direction by "
            f"{1000 * self.misfit:.0f} mm, so a microphone is not where --head says, or the "
            "channels are in another order. The answer is the best fit; check the positions."
        )


@dataclass(frozen=True)
class ChannelOrder(Finding):
    """The microphones that should be on the ``stated`` channels are on the ``likely`` ones."""

    stated: tuple[int, ...]
    likely: tuple[int, ...]
    kind, topic, trust = "channel_order", "geometry", 0.2

    @property
    def message(self) -> str:
        return (
            "the microphones are not where --head says: the channels are in another order, so the "
            f"direction cannot be trusted. The sound fits if those of channels "
            f"{_listed(self.stated)} are on channels {_listed(self.likely)}. Exchange the cables, "
            "or give that order in the column channel of the array's table. A turned or mirrored "
            "array sounds alike, so then try a source in a known direction."
        )


@dataclass(frozen=True)
class DeadMicrophones(Finding):
    """Those of an array on these ``channels`` do not hear what the others do."""

    channels: tuple[int, ...]
    kind, mended = "dead_channel", "all the microphones are heard again."
    explains = MisplacedMicrophones, ChannelOrder

    @property
    def message(self) -> str:
        return (
            f"{_seem(self.channels)} dead: silent, or unlike the other microphones. The answer "
            "comes from the others; check the wiring, and that --head names the right channels."
        )


@dataclass(frozen=True)
class DuplicatedChannels(Finding):
    """Each of these ``channels`` carries the signal of one of the ``originals``."""

    channels: tuple[int, ...]
    originals: tuple[int, ...]
    kind, trust, mended = "duplicated_channel", 0.5, "the channels differ again."
    explains = MisplacedMicrophones, ChannelOrder

    @property
    def message(self) -> str:
        pairs = zip(self.channels, self.originals, strict=True)
        copies = ", and ".join(f"channel {a} is a duplicate of channel {b}" for a, b in pairs)
        return (
            f"{copies}, so the direction cannot be trusted. Record all the card's channels, since "
            "a sound server may remix fewer, and check that --head names the right ones."
        )


@dataclass(frozen=True)
class ProcessedChannels(Finding):
    """These ``channels`` hear the source, but late or with a gain that changes."""

    channels: tuple[int, ...]
    kind, trust = "processed_channel", 0.5
    explains = MisplacedMicrophones, ChannelOrder

    @property
    def message(self) -> str:
        return (
            f"{_seem(self.channels)} processed, and no raw microphone: out of step with the "
            "others, or with a gain that changes. Name the raw channels with a board's --head, "
            "or in the column channel of the array's table."
        )


@dataclass(frozen=True)
class IdenticalChannels(Finding):
    """Mono sound in all the channels of an array."""

    kind, trust, mended = "same_signal", 0.0, "the channels differ again."

    @property
    def message(self) -> str:
        return (
            "all the microphones' channels carry the same signal, which holds no direction, so the "
            "confidence is 0. Record each microphone by itself, and do not mix the channels down."
        )
