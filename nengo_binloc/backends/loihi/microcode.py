"""`STDP` and `ReSuMe` as the whole numbers of Loihi's learning engine.

The engine adds a sum of products to each weight. Its factors are ``x0`` and ``y0``, which are 1 at
a presynaptic and a postsynaptic spike, and the 7-bit traces of those spikes, ``x1`` and ``y1``.
``y2`` is a trace that lasts one step, and ``y3`` carries the rule's input.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc.backends.loihi import limits
from nengo_binloc.backends.loihi.partition import refusal
from nengo_binloc.circuit.projections import name_of, owner
from nengo_binloc.errors import BackendError
from nengo_binloc.spiking.learning import STDP, PairRule, ReSuMe

_SPIKES_HELD = 8  # by a trace, unless a refractory period allows fewer
_WORST_ROUNDING = 0.1
_COST_OF_A_BIT = 0.005  # a trace of half the height is taken only if it rounds this much better
_SCALES = np.unique(np.outer(limits.MANTISSAS, 2 ** np.arange(16)))
# A rule without bounds gets room for this many of its largest initial weight, and for between this
# few and this many changes: as many as make one spike reach half the threshold.
_GROWTH, _FEWEST_CHANGES, _MOST_CHANGES = 3, 8, 1024


class Trace(NamedTuple):
    """What a spike adds to a trace, and its time constant in steps."""

    impulse: int
    tau: int


@dataclass(frozen=True)
class Microcode:
    """One connection's rule on the chip. Weights count in levels.

    Attributes
    ----------
    rule
        The `STDP` or `ReSuMe` that this amounts to, with the bounds that it has here.
    level
        One level, in the unit of the connection's weights.
    low, high, spacing
        A weight is a multiple of ``spacing`` between these. Its sign takes one of its 8 bits.
    on_post, on_pre
        The scales of the products with ``y0`` and with ``x0``, in 128ths of a level.
    offset
        Is added to ``x1``.
    has_input
        Whether anything is connected to the rule.
    epoch
        The steps between updates of the weights.
    """

    rule: PairRule
    level: float
    low: int
    high: int
    spacing: int
    x1: Trace
    y1: Trace
    on_post: int
    on_pre: int
    offset: int
    has_input: bool
    epoch: int

    @property
    def dw(self) -> str:
        """The sum of products, as Lava's learning rules take it."""
        post, pre = _literal(self.on_post), _literal(self.on_pre)
        if isinstance(self.rule, ReSuMe):
            trace = f"(x1 {'+-'[self.offset < 0]} {abs(self.offset)})" if self.offset else "x1"
            return f"{post} * u0 * y3 * {trace} - {post} * y0 * {trace}"
        gate = " * y3" * self.has_input
        # The last product takes back the depression by two spikes in one step.
        return f"{post} * y0 * x1{gate} - {pre} * x0 * y1{gate} + {pre} * x0 * y2{gate}"


def weight_range(conn: Any, initial: np.ndarray, firing: float) -> tuple[float, float]:
    """The bounds that the chip will have. One spike at the weight ``firing`` fires a neuron."""
    rule = conn.learning_rule_type
    (low, high), change = rule.bounds, max(_amplitudes(rule).values())
    stated = {abs(bound) for bound in (low, high) if 0 < abs(bound) < np.inf}
    if low > 0 or high < 0 or low == high or len(stated) > 1:
        reason = (
            f"has the bounds {low:g} to {high:g}, and the chip's are 0 to w, -w to 0 or -w to w"
        )
        raise _refusal(conn, reason, "Change min_weight or max_weight")
    room = max(min(firing / 2, _MOST_CHANGES * change), _FEWEST_CHANGES * change)
    largest = np.abs(initial).max()
    reach = stated.pop() if stated else max(_GROWTH * largest, room) or firing
    if largest > reach:
        reason = f"has a weight of -{largest:g} or {largest:g}, and the chip's bounds are symmetric"
        raise _refusal(conn, reason, "Give it a wider min_weight and max_weight")
    return max(low, -reach), min(high, reach)


def derive(
    conn: Any,
    bounds: tuple[float, float],
    level: float,
    dt: float,
    *,
    late: bool,
    has_input: bool,
    epoch: int,
) -> Microcode:
    """The nearest that the engine has to a connection's rule.

    If ``late``, spikes reach the chip's synapse a step after they reach the reference's.
    """
    rule = conn.learning_rule_type
    pre, post = (shortest_interval(end, dt) for end in (conn.pre_obj, conn.post_obj))
    spacing = 2 if bounds[0] < 0 < bounds[1] else 1
    low, high = (int(bound / level / spacing * (1 + 1e-9)) * spacing for bound in bounds)
    amplitudes, ends = _amplitudes(rule), (low * level, high * level)

    def fitted(name: str, tau: str, interval: int, lag: int, offset: float = 0.0) -> Any:
        if not (steps := round(getattr(rule, tau) / dt)):
            reason = f"has a {tau} of under half a step, and the chip's is a whole number of steps"
            raise _refusal(conn, reason, "Lengthen it")
        unit, faded = level / 2**limits.FRACTION_BITS, np.exp(-lag / steps)
        held = min(_SPIKES_HELD, 1 / (1 - np.exp(-interval / steps)))
        impulse, scale, constant = _fit(amplitudes[name] * faded / unit, offset / faded, held)
        amplitude, rounded = impulse * scale * unit / faded, constant / impulse * faded
        if abs(amplitude - amplitudes[name]) > _WORST_ROUNDING * amplitudes[name]:
            reason = (
                f"has a {name} of {amplitudes[name]:.3g}, and beside weights of up to "
                f"{max(np.abs(ends)):.3g} the chip's nearest is {amplitude:.3g}"
            )
            raise _refusal(conn, reason, "Change it, or min_weight and max_weight")
        if abs(rounded - offset) > _WORST_ROUNDING * abs(offset):
            reason = (
                f"has an offset of {offset:g}, and the nearest for a 7-bit trace is {rounded:g}"
            )
            raise _refusal(conn, reason, "Change it")
        return Trace(impulse, steps), scale, constant, _tidy(amplitude), _tidy(rounded)

    if isinstance(rule, ReSuMe):
        x1, on_post, offset, rate, rounded = fitted("learning_rate", "tau", pre, late, rule.offset)
        y1, on_pre = Trace(limits.TRACE // _SPIKES_HELD, x1.tau), 0  # which only a probe reads
        nearest: PairRule = ReSuMe(rate, _tidy(x1.tau * dt), rounded, *map(_tidy, ends))
    else:
        x1, on_post, offset, rise, _ = fitted("potentiation", "tau_potentiation", pre, late)
        y1, on_pre, _, fall, _ = fitted("depression", "tau_depression", post, -late)
        nearest = STDP(rise, fall, *map(_tidy, (x1.tau * dt, y1.tau * dt, *ends)))
    products = x1, y1, on_post, on_pre, offset
    return Microcode(nearest, level, low, high, spacing, *products, has_input, epoch)


def shortest_interval(neurons: Any, dt: float) -> int:
    """The fewest steps from one spike of a neuron to its next."""
    return round(getattr(neurons.ensemble.neuron_type, "refractory", 0) / dt) + 1


def departure(conn: Any, code: Microcode) -> str | None:
    """What the rule was rounded to, in words; None if nothing moved by more than 1%."""
    rule, nearest = conn.learning_rule_type, code.rule
    names = (
        ["tau", "offset"] if isinstance(rule, ReSuMe) else ["tau_potentiation", "tau_depression"]
    )

    def values(each: Any) -> dict[str, float]:
        bounds = dict(zip(("min_weight", "max_weight"), each.bounds, strict=True))
        return _amplitudes(each) | {name: getattr(each, name) for name in names} | bounds

    asked, got = values(rule), values(nearest)
    if np.allclose(list(asked.values()), list(got.values()), rtol=0.01, atol=0):
        return None
    listed = ", ".join(f"{name} {got[name]:.3g} (for {asked[name]:.3g})" for name in asked)
    return (
        f"On Loihi, the {type(rule).__name__} of {name_of(conn)} has {listed}. "
        f"Its weights move in steps of {code.level * code.spacing:.3g}."
    )


def _amplitudes(rule: Any) -> dict[str, float]:
    """What one pair of spikes changes a weight by, at most."""
    if isinstance(rule, ReSuMe):
        return {"learning_rate": rule.learning_rate}
    names = "potentiation", "depression"
    return {name: rule.learning_rate * getattr(rule, name) for name in names}


def _fit(amplitude: float, offset: float, held: float) -> tuple[int, int, int]:
    """A trace's impulse, a scale that makes it the ``amplitude``, and ``offset`` impulses."""
    impulses = np.arange(max(int(limits.TRACE / (held + abs(offset))), 1), 0, -1)[:, None]
    if not amplitude:
        return int(impulses.max()), 0, round(offset * impulses.max())
    constants = np.rint(offset * impulses).clip(-limits.TRACE, limits.TRACE)
    errors = np.abs(impulses * _SCALES / amplitude - 1)
    errors += np.abs(constants / impulses / offset - 1) if offset else 0
    row, column = np.unravel_index(
        np.argmin(errors - _COST_OF_A_BIT * np.log2(impulses)), errors.shape
    )
    return int(impulses[row, 0]), int(_SCALES[column]), int(constants[row, 0])


def _literal(scale: int) -> str:
    power = max((scale & -scale).bit_length() - 1, 0)
    return f"{scale >> power} * 2^{power - limits.FRACTION_BITS}"


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")


def _refusal(conn: Any, reason: str, way_out: str) -> BackendError:
    rule = type(conn.learning_rule_type).__name__
    return refusal(owner(conn), f"the {rule} of {name_of(conn)} {reason}", way_out)
