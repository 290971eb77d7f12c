"""What can be wrong with the microphones or the sound, each as a type of its own.

Two findings are equal if they say the same but for figures that drift as a stream goes on.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND


@dataclass(frozen=True)
class Finding(ABC):
    """One fault."""

    mended: ClassVar[str] = ""  # what a stream says when the fault ends, if it can
    explains: ClassVar[tuple[type["Finding"], ...]] = ()  # the findings that it causes falsely

    @property
    @abstractmethod
    def message(self) -> str:
        """The cause and the way out, to follow the name of the recording."""


def unexplained(findings: Sequence[Finding]) -> list[Finding]:
    """The first of each type, unless it is the mere consequence of another."""
    explained = tuple(kind for each in findings for kind in each.explains)
    firsts: dict[type[Finding], Finding] = {}
    for each in findings:
        firsts.setdefault(type(each), each)
    return [each for each in firsts.values() if not isinstance(each, explained)]


@dataclass(frozen=True)
class WiringFault(Finding):
    """One of two microphones is ``weak`` by so many ``decibels``, or one is reversed, or both."""

    weak: Literal["left", "right"] | None
    decibels: float = field(compare=False)
    reversed: bool
    mended = "the fault of the microphones has ended, and is no longer compensated."

    @property
    def message(self) -> str:
        faults = []
        if self.weak:
            other = "left" if self.weak == "right" else "right"
            faults.append(
                f"the {self.weak} channel is {self.decibels:.0f} dB weaker than the {other}"
            )
        if self.reversed:
            faults.append("the right channel's polarity is reversed against the left's")
        return f"{', and '.join(faults)}. This is compensated; check the microphones."


@dataclass(frozen=True)
class LongDelay(Finding):
    """The ``delay`` between two channels is past the ``longest`` that the head allows, in s."""

    delay: float = field(compare=False)
    longest: float

    @property
    def message(self) -> str:
        spacing = self.delay * SPEED_OF_SOUND
        return (
            f"the delay between the channels is {1000 * self.delay:.2f} ms, and the head "
            f"allows {1000 * self.longest:.2f} ms, so the angle cannot be trusted. A spacing "
            f"of {spacing:.2g} m or more would fit: check it, as in --head mics:{spacing:.2g}."
        )


@dataclass(frozen=True)
class SameSignal(Finding):
    """Mono sound that was saved in stereo."""

    mended = "the two channels differ again."

    @property
    def message(self) -> str:
        return (
            "both channels carry the same signal, so it can only seem to be straight ahead. "
            "If it was not, record in stereo and do not mix the channels down."
        )


@dataclass(frozen=True)
class CoincidentMicrophones(Finding):
    """Two microphones in one place, which differ in level alone."""

    mended = "the channels differ in time after all, so the microphones are apart."
    explains = WiringFault, LongDelay

    @property
    def message(self) -> str:
        return (
            "the channels differ in level or sign but not in time, as those of coincident "
            "microphones do (XY, mid-side, Ambisonics) or of a panned mix. Locating needs the time "
            "difference between two microphones that are apart, so the confidence is 0. If they "
            "are apart, the source is straight ahead and they are not matched."
        )


@dataclass(frozen=True)
class Ultrasound(Finding):
    """The sound's ``peak`` is above the model's ``highest`` channel, both in Hz."""

    peak: float = field(compare=False)
    highest: float
    explains = WiringFault, LongDelay

    @property
    def message(self) -> str:
        return (
            f"the sound lies almost wholly above the model's highest channel, at "
            f"{self.highest / 1000:.3g} kHz, and is strongest near {self.peak / 1000:.2g} kHz. "
            "To locate it, slow it down by giving the file a lower rate, and make the head "
            "larger by the same factor."
        )


@dataclass(frozen=True)
class MisplacedMicrophones(Finding):
    """An array's path differences miss those of every direction by this ``misfit``, in metres."""

    misfit: float = field(compare=False)

    @property
    def message(self) -> str:
        return (
            f"the delays between the microphones miss those of any direction by "
            f"{1000 * self.misfit:.0f} mm, so a microphone is not where --head says, or the "
            "channels are in another order. The answer is the best fit; check the positions."
        )


@dataclass(frozen=True)
class DeadMicrophones(Finding):
    """Those of an array on these ``channels`` do not hear what the others do."""

    channels: tuple[int, ...]
    mended = "all the microphones are heard again."
    explains = (MisplacedMicrophones,)

    @property
    def message(self) -> str:
        listed = ", ".join(map(str, self.channels))
        subject = f"channels {listed} seem" if self.channels[1:] else f"channel {listed} seems"
        return (
            f"{subject} dead: silent, or unlike the other microphones. The answer comes from the "
            "others; check the wiring, and that --head names the right channels."
        )


@dataclass(frozen=True)
class IdenticalChannels(Finding):
    """Mono sound in all the channels of an array."""

    mended = "the channels differ again."

    @property
    def message(self) -> str:
        return (
            "all the microphones' channels carry the same signal, which holds no direction, so the "
            "confidence is 0. Record each microphone by itself, and do not mix the channels down."
        )


@dataclass(frozen=True)
class CorruptSample(Finding):
    """A sample of a stream was absurdly large."""

    @property
    def message(self) -> str:
        return (
            "a sample was far too large to be sound, and was limited. Check what writes the stream."
        )


@dataclass(frozen=True)
class YawContradiction(Finding):
    """A turn puts a source on the other side than the head's own cues do."""

    @property
    def message(self) -> str:
        return (
            "the sign of the yaw contradicts what is heard: the turn puts in front what sounds "
            "behind, or the reverse. Yaw must grow as the head turns to the left; negate it if it "
            "does not."
        )
