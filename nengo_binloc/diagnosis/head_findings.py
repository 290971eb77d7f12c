"""The findings that the sound of two microphones does not fit the head that the user has named."""

from dataclasses import dataclass, field
from typing import NamedTuple

from nengo_binloc.acoustics.array_geometry import WIDEST
from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND
from nengo_binloc.diagnosis.findings import Finding, HeadFinding

_RULER = "A ruler is more exact."
_USUAL_WIDTH = 1.0  # m; a longer path difference is more likely a skew than a spacing


class Spacing(NamedTuple):
    """An estimate, and the ends of its 90% interval, in metres."""

    median: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"about {self.median:.3f} m apart ({self.low:.3f} to {self.high:.3f})"

    @property
    def head(self) -> str:
        return f"mics:{round(self.median, 3):g}"


@dataclass(frozen=True)
class BareMicrophones(HeadFinding):
    """There is nothing between them, and the ``stated`` head has something."""

    stated: str
    spacing: Spacing | None
    kind = "bare_microphones"

    def better_head(self, stated: str) -> str | None:
        return self.spacing.head if self.spacing else None

    @property
    def message(self) -> str:
        start = f"the sound is that of two bare microphones, and not of the head {self.stated}"
        if self.spacing:
            return (
                f"{start}, so the angle cannot be trusted. Its echoes show them {self.spacing}: "
                f"give --head {self.spacing.head}. {_RULER}"
            )
        return (
            f"{start}, so the angle cannot be trusted. It has too few echoes to show how far apart "
            "they are. Measure that in metres, and give it as --head mics:SPACING."
        )


@dataclass(frozen=True)
class HeadBetween(HeadFinding):
    """The sound shows a head like the ``likely`` one, and not the ``stated`` one."""

    stated: str
    likely: str
    kind = "head"

    def better_head(self, stated: str) -> str:
        return self.likely

    @property
    def message(self) -> str:
        return (
            f"the sound is that of microphones on a head or a body, and does not fit {self.stated}"
            f", so the angle cannot be trusted. Give --head {self.likely}, or the head's own "
            "measured responses."
        )


@dataclass(frozen=True)
class WrongSpacing(HeadFinding):
    """Bare microphones are not the ``stated`` metres apart."""

    stated: float
    spacing: Spacing
    kind = "spacing"

    def better_head(self, stated: str) -> str:
        return self.spacing.head

    @property
    def message(self) -> str:
        return (
            f"the echoes show microphones {self.spacing}, and the head has a spacing of "
            f"{self.stated:.3f} m, so the angle cannot be trusted. Give --head "
            f"{self.spacing.head}. {_RULER}"
        )


@dataclass(frozen=True)
class LongDelay(HeadFinding):
    """The second channel's ``delay`` is past the ``longest`` that the head allows, in seconds.

    The echoes may show a ``spacing`` that explains it.
    """

    delay: float
    longest: float
    spacing: Spacing | None = None
    kind, trust = "delay", 0.2

    def better_head(self, stated: str) -> str | None:
        return self.head if self.spacing else None

    @property
    def path(self) -> float:
        return abs(self.delay) * SPEED_OF_SOUND

    @property
    def is_skew(self) -> bool:
        """Whether the channels are more likely out of step than the microphones far apart."""
        return self.spacing is None and self.path > _USUAL_WIDTH

    @property
    def head(self) -> str:
        """The nearest that would allow it."""
        if self.spacing and self.spacing.median > self.path:
            return self.spacing.head
        return f"mics:{self.path:.2g}"

    @property
    def message(self) -> str:
        start = (
            f"the delay between the channels is {1000 * abs(self.delay):.2f} ms, and the head "
            f"allows {1000 * self.longest:.2f} ms, so the angle cannot be trusted."
        )
        skew = (
            "channels are out of step, as those of two USB microphones are, or a processed one "
            "beside a raw one. Record raw channels with one sound card; or talk from straight "
            "ahead, run `binloc check --azimuth 0`, and give the --skew that it measures."
        )
        if self.spacing:
            return f"{start} The echoes show microphones {self.spacing}: give --head {self.head}."
        wider = (
            f"A spacing of {self.path:.2g} m or more would fit: check it, as in --head {self.head}."
        )
        if self.is_skew:
            return f"{start} The {skew}" + f" {wider}" * (self.path <= WIDEST)
        return f"{start} {wider} If the spacing is right, the {skew}"


@dataclass(frozen=True)
class Skew(Finding):
    """The second channel is so many ``seconds`` late, for a source in a known direction."""

    seconds: float = field(compare=False)
    kind = "skew"

    @property
    def message(self) -> str:
        late, early = ("second", "first") if self.seconds > 0 else ("first", "second")
        return (
            f"the {late} channel is {1000 * abs(self.seconds):.3f} ms later than the {early}, "
            f"beyond what the source's direction explains. Give --skew {self.seconds:.6f}."
        )


@dataclass(frozen=True)
class UnknownSpacing(HeadFinding):
    """The sound does not show enough to choose a head by."""

    kind = "unknown_spacing"

    @property
    def message(self) -> str:
        return (
            "the sound does not show how far apart the microphones are, so the angle is a guess. "
            "That takes the echoes of some seconds of speech or claps in a room. Measure the "
            "spacing in metres, and give it as --head mics:SPACING."
        )
