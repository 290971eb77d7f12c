"""What can be wrong with the microphones or the sound, each as a type of its own.

Two findings are equal if they say the same but for figures that drift as a stream goes on.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from nengo_binloc.io.audio.pcm import PcmFormat
from nengo_binloc.io.audio.raw_format import misreading


@dataclass(frozen=True)
class Finding(ABC):
    """One fault."""

    kind: ClassVar[str]  # its name in what `check` reports
    trust: ClassVar[float] = 1.0  # the most that is left of an answer's confidence
    topic: ClassVar[str] = ""  # of all findings that share one, a stream warns of the first alone
    mended: ClassVar[str] = ""  # what a stream says when the fault ends, if it can
    explains: ClassVar[tuple[type["Finding"], ...]] = ()  # the findings that it causes falsely

    @property
    @abstractmethod
    def message(self) -> str:
        """The cause and the way out, to follow the name of the recording."""

    def better_head(self, stated: str) -> str | None:
        """What to give as the head in place of the ``stated`` one; None if no head would help."""
        return stated if self.trust > 0.5 else None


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
    kind = "wiring"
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
class HeadFinding(Finding):
    """Two microphones are not as the head says; see `head_findings`."""

    topic, trust = "head", 0.5
    explains = (WiringFault,)


@dataclass(frozen=True)
class SameSignal(Finding):
    """Mono sound that was saved in stereo."""

    kind, mended = "same_signal", "the two channels differ again."
    explains = (HeadFinding,)

    def better_head(self, stated: str) -> None:
        return None

    @property
    def message(self) -> str:
        return (
            "both channels carry the same signal, so it can only seem to be straight ahead. "
            "If it was not, record in stereo and do not mix the channels down."
        )


@dataclass(frozen=True)
class CoincidentMicrophones(Finding):
    """Two microphones in one place, which differ in level alone."""

    kind, trust = "coincident", 0.0
    mended = "the channels differ in time after all, so the microphones are apart."
    explains = WiringFault, HeadFinding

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
    kind = "ultrasound"
    explains = WiringFault, HeadFinding

    @property
    def message(self) -> str:
        return (
            f"the sound lies almost wholly above the model's highest channel, at "
            f"{self.highest / 1000:.3g} kHz, and is strongest near {self.peak / 1000:.2g} kHz. "
            "To locate it, slow it down by giving the file a lower rate, and make the head "
            "larger by the same factor."
        )


@dataclass(frozen=True)
class MisreadSamples(Finding):
    """Samples without a header are in the ``likely`` format, and not in the ``stated`` one."""

    stated: PcmFormat
    likely: PcmFormat
    kind, trust = "raw_format", 0.0
    explains = HeadFinding, WiringFault, SameSignal, CoincidentMicrophones, Ultrasound

    @property
    def message(self) -> str:
        return misreading(self.stated, self.likely)


@dataclass(frozen=True)
class Unusable(Finding):
    """Something keeps a recording from being judged, or from being located at all."""

    reason: str
    kind, trust = "channels", 0.0

    @property
    def message(self) -> str:
        return self.reason


@dataclass(frozen=True)
class NoSource(Finding):
    """The channels have nothing in common to judge the microphones by."""

    kind, trust = "no_source", 0.0

    @property
    def message(self) -> str:
        return (
            "no clear source was heard, so the microphones could not be judged. Talk for ten "
            "seconds, about a metre away and somewhat to one side."
        )


@dataclass(frozen=True)
class CorruptSample(Finding):
    """A sample of a stream was absurdly large or not a number, first at this ``time`` in s."""

    kind = "corrupt_sample"
    time: float

    @property
    def message(self) -> str:
        return (
            f"a sample at {self.time:.2f} s was NaN or far too large to be sound. Such samples are "
            "skipped. Check what writes the stream."
        )


@dataclass(frozen=True)
class YawContradiction(Finding):
    """A turn puts a source on the other side than the head's own cues do."""

    kind = "yaw"

    @property
    def message(self) -> str:
        return (
            "the sign of the yaw contradicts what is heard: the turn puts in front what sounds "
            "behind, or the reverse. Yaw must grow as the head turns to the left; negate it if it "
            "does not."
        )
