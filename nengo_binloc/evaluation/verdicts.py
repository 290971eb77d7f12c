"""Our figures, their controls, and the verdict that they give on each of a paper's claims."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

REPRODUCED, PARTLY, NOT_REPRODUCED, NOT_RUN = "reproduced", "partly", "not reproduced", "not run"
UNDECIDED = "undecided"

Interval = tuple[float, float]


@dataclass(frozen=True)
class Control:
    """The same figure, measured with a part of the model or of the sound taken away."""

    name: str
    ours: float | None
    trials: int | None = None
    interval: Interval | None = None


@dataclass(frozen=True)
class Finding:
    """One of our figures beside the paper's.

    ``ours`` is None if it could not be measured; ``paper`` is None if the paper gives none, and
    text if it gives a range. ``trials`` is how many trials or neurons ``ours`` rests on, and
    ``interval`` is its 95% confidence interval. ``name`` is for programs and ``label`` for people.
    """

    name: str
    ours: float | None
    paper: float | str | None
    unit: str
    trials: int | None = None
    note: str = ""
    controls: tuple[Control, ...] = ()
    interval: Interval | None = None
    label: str = ""


@dataclass(frozen=True)
class Check:
    """Whether a ``figure``, or the ``control`` of it with that name, lies within a tolerance.

    ``low`` and ``high`` are included, and None is no bound. ``passed`` is None if unmeasured. The
    check is ``undecided`` if its ``interval`` has values both inside and outside the tolerance.
    """

    figure: str
    control: str | None
    ours: float | None
    low: float | None
    high: float | None
    unit: str
    passed: bool | None
    interval: Interval | None = None
    undecided: bool = False

    @classmethod
    def of(
        cls, finding: Finding, low: float | None, high: float | None, control: str | None = None
    ) -> "Check":
        """Hold a finding, or one of its controls, against the bounds."""
        controls = {each.name: each for each in finding.controls}
        measured: Finding | Control = finding if control is None else controls[control]
        ours, interval = measured.ours, measured.interval
        least, most = -math.inf if low is None else low, math.inf if high is None else high
        passed = None if ours is None else bool(least <= ours <= most)
        spans = interval is not None and (
            interval[0] < least <= interval[1] or interval[0] <= most < interval[1]
        )
        bounds = finite(low), finite(high)
        return cls(
            finding.name, control, ours, *bounds, finding.unit, passed, interval, bool(spans)
        )


@dataclass(frozen=True)
class Claim:
    """What a paper says, the ``checks`` of it, their `verdict`, and what qualifies that.

    An ``extension`` is a claim of ours, which the paper does not test.
    """

    claim: str
    verdict: str
    checks: tuple[Check, ...]
    caveat: str = ""
    extension: bool = False


def verdict(checks: Sequence[Check]) -> str:
    """Reproduced if every check passes. Not reproduced if no figure does, or if a control fails:
    the figure then does not come from the paper's mechanism. Otherwise partly. It is undecided if
    the checks that are undecided could change it."""
    worst, best = verdict_range(checks)
    return best if best == worst else UNDECIDED


def verdict_range(checks: Sequence[Check]) -> tuple[str, str]:
    """The verdict if all the undecided checks fail, and if they all pass."""
    worst, best = (
        _settled([replace(each, passed=outcome) if each.undecided else each for each in checks])
        for outcome in (False, True)
    )
    return worst, best


def _settled(checks: Sequence[Check]) -> str:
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


def shown_interval(interval: Interval | None) -> str:
    """An interval for people to read."""
    return " to ".join(map(shown, interval)) if interval else "-"
