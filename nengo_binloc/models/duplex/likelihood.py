"""How well each direction explains a sum of weighted cues.

A channel's summed cue has a phase difference and a level difference. Each misses the true
direction's template for two reasons: noise, which shrinks as weight adds up, and the head and room
not being those of the templates, which does not. The phase's error is von Mises, and the level's
is normal, with an unknown gain that all channels share. How large the second kind of error is
depends on a hypothesis, from "this head, without echoes" to "another head, in a room". Training
sets each hypothesis's `Tolerances`, and the fit decides between them. Bare microphones have
corrections to these, since echoes hardly turn the phase of two that are a small part of a
wavelength apart.

The functions take NumPy as ``xp``, or TensorFlow's NumPy interface when they are being trained.
"""

from typing import Any, NamedTuple

import numpy as np

from nengo_binloc.frontend.gammatone import erb_space
from nengo_binloc.models.duplex.cues import FREE_FIELD, LEVEL, PHASE, ROOM, SQUARES, WEIGHT, spacing
from nengo_binloc.models.duplex.gate import interpolation
from nengo_binloc.models.duplex.templates import Templates, between_centres

# The sum that each hypothesis is judged by. The first `OWN` are for the model's own ears without
# echoes, on a measured direction or between them; the others are for rooms and other heads.
SUMS, OWN = [FREE_FIELD, FREE_FIELD, ROOM, ROOM], 2
HYPOTHESES = len(SUMS)
KNOTS = erb_space(150, 16000, 9)  # Hz; tolerances are interpolated between these
# Their corrections for bare microphones are interpolated between these spacings, in wavelengths.
SPACING_KNOTS = np.geomspace(0.02, 5, 7)
CURVES, CONSTANTS = 6, 7  # of the fields of `Tolerances`
_IS_OWN = (np.arange(HYPOTHESES) < OWN)[:, None].astype(np.float32)
_OVERLAP = 1.5  # bandwidths between channels that are independent
_WIDEST = 4.0  # nepers of level difference
_TINY = 1e-12


class Tolerances(NamedTuple):
    """Each hypothesis's errors: (hypotheses, channels) at first, and then (hypotheses, 1)."""

    phase_variance: Any  # rad squared
    phase_mixing: Any  # what is added to that as the channel's coherence falls
    level_variance: Any  # nepers squared
    level_mixing: Any
    coherence_bias: Any  # by how much few frames overstate the coherence
    scatter: Any  # and by how much they raise the errors that come of a low one
    level_slope: Any  # the share of a template's level difference that is heard
    leakage: Any  # the share of the mean channel's weight that may be another source's
    phase_noise: Any  # the variance of the phase difference for a weight of 1
    level_noise: Any  # the variance of the level difference for a weight of 1
    gain_variance: Any
    independence: Any  # what a channel counts for, given that neighbours overlap and err alike
    prior: Any
    shadow: Any  # 1 with a head; 0 for bare microphones, whose levels say nothing

    @classmethod
    def of(
        cls, curves: Any, constants: Any, knots: Any, share: Any, shadow: Any, xp: Any = np
    ) -> "Tolerances":
        """From trained logarithms, a `knot_matrix`, and `channel_share`."""
        constants = constants[:CONSTANTS] + (1 - shadow) * constants[CONSTANTS:]
        *plain, independence, prior = (xp.exp(constants[n, :, None]) for n in range(CONSTANTS))
        by_channel = (xp.exp(xp.matmul(curves[n], knots)) for n in range(CURVES))
        return cls._make([*by_channel, *plain, independence * share, prior / xp.sum(prior), shadow])


def knot_matrix(frequencies: np.ndarray, bare_itd: float | None) -> np.ndarray:
    """From `KNOTS` and `SPACING_KNOTS` to channels; ``bare_itd`` is a bare pair's longest, in s."""
    by_spacing = interpolation(np.log(SPACING_KNOTS), np.log(frequencies * (bare_itd or 1)))
    rows = interpolation(KNOTS, frequencies), by_spacing * (bare_itd is not None)
    return np.vstack(rows, dtype=np.float32)


def channel_share(frequencies: np.ndarray) -> float:
    """The share of an independent channel that each of these is worth."""
    return min(spacing(frequencies) / _OVERLAP, 1.0)


class Observation(NamedTuple):
    """Summed cues under each hypothesis: (..., hypotheses, channels), unless it says otherwise."""

    phasors: Any  # (..., 2, 2 * centres, channels): those of the two sums
    phase_weight: Any  # the factor that makes a phasor's length its concentration
    phase_offset: Any  # (..., hypotheses, 1): the logarithm of the density's constant
    level: Any  # nepers, or a latitude, on the templates' scale
    level_weight: Any  # on the square of its error
    gain_weight: Any  # on the error itself, in the estimate of the gain
    level_offset: Any  # (..., hypotheses, 1)
    concentration: Any  # of each phase, as it counts


def observe(sums: Any, tolerances: Tolerances, xp: Any = np) -> Observation:
    """From (..., 2, rows, channels). This does not depend on the direction."""
    t, phasors = tolerances, sums[..., PHASE:, :]
    powers = phasors[..., ::2, :] ** 2 + phasors[..., 1::2, :] ** 2
    length = xp.take(xp.sqrt(xp.max(powers, axis=-2) + _TINY), SUMS, axis=-2)
    sums = xp.take(sums[..., :PHASE, :], SUMS, axis=-3)
    excess = sums[..., LEVEL, :]
    whole = xp.sqrt(length**2 + excess**2)
    weight, squares = xp.maximum(sums[..., WEIGHT, :], whole), sums[..., SQUARES, :]
    few = squares / (squares + weight**2)  # 1 / (1 + the effective number of frames)
    coherence = whole / weight / (1 + t.coherence_bias * few)
    mixing = (1 + t.scatter * few) * (1 - coherence) / (coherence**2 + 0.02)
    noise = 1 + t.leakage * xp.sum(length * coherence, -1, keepdims=True) / length.shape[-1]

    # In a free field the error is noise, which moves a cue as far in any direction on its sphere.
    # So the level is measured by the cue's latitude, and the phase counts less toward the poles.
    size, ratio = _IS_OWN * whole + (1 - _IS_OWN) * length, excess / length
    nepers = xp.clip(xp.arcsinh(ratio), -_WIDEST, _WIDEST)
    level = _IS_OWN * xp.arctan(ratio) + (1 - _IS_OWN) * nepers

    shrunk = t.phase_noise * noise + size * (t.phase_variance + t.phase_mixing * mixing)
    shrunk = length / size / shrunk
    phase_offset = -t.independence * xp.sum(_log_i0(shrunk * length, xp), -1, keepdims=True)

    spread = t.level_noise * noise + size * (t.level_variance + t.level_mixing * mixing)
    precision = t.shadow * t.independence * size / spread
    # Sound that has no direction pulls the level difference toward the gain: hence the coherence.
    slope = coherence * t.level_slope
    gain = 1 + t.gain_variance * xp.sum(precision, -1, keepdims=True)
    sharpness = xp.sum(xp.log((t.level_noise * noise + size) / spread), -1, keepdims=True)
    return Observation(
        phasors,
        t.independence * shrunk,
        phase_offset + xp.log(t.prior),
        level / t.level_slope,
        precision * slope**2 / 2,
        precision * slope * xp.sqrt(t.gain_variance / gain / 2),
        (t.shadow * t.independence * sharpness - xp.log(gain)) / 2,
        t.independence * shrunk * length,
    )


def prior_odds(seen: Observation, presence: Any, xp: Any = np) -> Any:
    """The log odds of a source before any direction is tried, from how much the gate passed."""
    return presence[0] + xp.sum(presence[1:] * xp.log(0.1 + xp.sum(seen.concentration, -1)), -1)


def _log_i0(x: Any, xp: Any) -> Any:
    """The logarithm of the Bessel function I0, to within 0.25, and exact near 0."""
    root = xp.sqrt(x**2 + 2.25)
    return root - 1.5 - xp.log((0.5 + root) / 2) / 2


def expected(templates: Templates, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit phasors, (2 * centres * channels, directions), and levels, (2, channels, directions).

    A direction's phasor is shared between the two centres beside its own time difference.
    """
    below, share = between_centres(templates.itd_samples, centres)
    near = np.maximum(1 - np.abs(np.arange(len(centres))[:, None] - (below + share)), 0)
    phases, levels = np.split(phases_and_levels(templates), 2)
    return (near[:, None, None] * phases).reshape(-1, len(below)).astype(np.float32), levels


def phases_and_levels(templates: Templates) -> np.ndarray:
    """(4, channels, directions): each phase's cosine and sine, each level's latitude and nepers."""
    real, imaginary, level = templates.cues.transpose(1, 2, 0)
    length = np.hypot(real, imaginary) + _TINY
    levels = np.arctan(level / length), np.arcsinh(level / length).clip(-_WIDEST, _WIDEST)
    return np.array([real / length, imaginary / length, *levels], np.float32)


def log_likelihoods(seen: Observation, phasors: Any, levels: Any, xp: Any = np) -> tuple[Any, Any]:
    """Those of the phases and of the levels, (..., hypotheses, directions), given `expected` ones.

    The first is relative to ears that hear nothing in common, and includes the hypothesis's prior.
    """
    weighted = seen.phase_weight[..., None, :] * xp.take(seen.phasors, SUMS, axis=-3)
    phase = xp.matmul(xp.reshape(weighted, (*weighted.shape[:-2], -1)), phasors)
    pull, levels = seen.level_weight * seen.level, xp.take(levels, SUMS, axis=0)

    def over_channels(factors: Any, table: Any) -> Any:
        return xp.einsum("...hc,hcd->...hd", factors, table)

    squares = over_channels(seen.level_weight, levels**2) - 2 * over_channels(pull, levels)
    squares += xp.sum(pull * seen.level, -1, keepdims=True)
    gain = xp.sum(seen.gain_weight * seen.level, -1, keepdims=True)
    gain = gain - over_channels(seen.gain_weight, levels)
    return phase + seen.phase_offset, gain**2 - squares + seen.level_offset
