"""Our figures, their controls, and the verdict that they give on each of a paper's claims."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

REPRODUCED, PARTLY, NOT_REPRODUCED, NOT_RUN = "reproduced", "partly", "not reproduced", "not run"


@dataclass(frozen=True)
class Control:
    """The same figure, measured with a part of the model or of the sound taken away."""

    name: str
    ours: float | None
    trials: int | None = None


@dataclass(frozen=True)
class Finding:
    """One of our figures beside the paper's.

    ``ours`` is None if it could not be measured; ``paper`` is None if the paper gives none, and
    text if it gives a range. ``trials`` is how many trials or neurons ``ours`` rests on.
    """

    name: str
    ours: float | None
    paper: float | str | None
    unit: str
    trials: int | None = None
    note: str = ""
    controls: tuple[Control, ...] = ()


@dataclass(frozen=True)
class Check:
    """Whether a ``figure``, or the ``control`` of it with that name, lies within a tolerance.

    ``low`` and ``high`` are included, and None is no bound. ``passed`` is None if unmeasured.
    """

    figure: str
    control: str | None
    ours: float | None
    low: float | None
    high: float | None
    unit: str
    passed: bool | None

    @classmethod
    def of(
        cls, finding: Finding, low: float | None, high: float | None, control: str | None = None
    ) -> "Check":
        """Hold a finding, or one of its controls, against the bounds."""
        controls = {each.name: each.ours for each in finding.controls}
        ours = finding.ours if control is None else controls[control]
        passed = (
            ours is not None and (low is None or low <= ours) and (high is None or ours <= high)
        )
        outcome = None if ours is None else bool(passed)
        return cls(finding.name, control, ours, finite(low), finite(high), finding.unit, outcome)


@dataclass(frozen=True)
class Claim:
    """What a paper says, the ``checks`` of it, and their `verdict`."""

    claim: str
    verdict: str
    checks: tuple[Check, ...]


def verdict(checks: Sequence[Check]) -> str:
    """Reproduced if every check passes. Not reproduced if no figure does, or if a control fails:
    the figure then does not come from the paper's mechanism. Otherwise partly."""
    figures = [each.passed for each in checks if each.control is None and each.passed is not None]
    if not figures:
        return NOT_RUN
    if not any(figures) or any(each.control and each.passed is False for each in checks):
        return NOT_REPRODUCED
    return REPRODUCED if all(each.passed for each in checks) else PARTLY


def finite(value: float | None) -> float | None:
    """A plain number that JSON can hold, or else None."""
    return float(value) if value is not None and math.isfinite(value) else None


def shown(value: float | str | None) -> str:
    """A figure for people to read."""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "-" if value is None else str(value)
