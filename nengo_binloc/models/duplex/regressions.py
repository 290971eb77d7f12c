"""The logistic regressions that turn duplex's posteriors into calibrated chances.

Each class names the predictors of one. Its coefficients are an array of the gate's weights, in
the order of the fields and after an intercept, which ``binloc train-gate`` fits.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nengo_binloc.readout.confidence import logistic


class Sharpness(NamedTuple):
    """For the chances that a source's ``direction`` and its ``lateral`` angle are right.

    Bare microphones have a regression of their own, ``bare_lateral``.
    """

    direction_log_odds: float  # of the posterior, within 20 degrees of the answer
    lateral_log_odds: float  # the same, within 10 degrees of lateral angle
    log_presence: float
    log_channels: float  # that are independent
    log_misfit: float  # of the best template
    own_ears: float  # the chance of the model's own ears without echoes
    other_head: float  # and that of another head, in a room
    sideways: float  # the fourth power of the lateral angle's sine
    log_frames: float  # their effective number
    coherence_log_odds: float  # of the channels, as they count
    log_size: float  # of bare microphones: the longest ITD, against a human head's
    sideways_by_size: float
    in_phase: float  # 1 straight ahead, where electrical interference seems to be
    in_phase_by_presence: float


class Voicing(NamedTuple):
    """For the chance that a source is a ``voice``. The shares are log odds."""

    has_voice_cues: float
    log_voice_presence: float
    voice_share_of_weight: float  # within the source
    voice_share_of_loudness: float  # the same
    voice_share_of_scene: float  # in loudness, against all events
    share_of_voice_cues: float  # that are this source's


class Separation(NamedTuple):
    """For the chance that a division of one kind's cues has found ``another`` source."""

    log_gain: float  # what the newest source adds to the fit
    log_length: float  # of the sound, as a share of 2 s
    log_gain_by_length: float
    least_presence: float  # among the sources, on a scale that is logarithmic far from 0
    log_loudness_share: float  # of the newest
    least_lateral_log_odds: float  # that a source's lateral angle is right
    log_least_gap: float  # between two of them, in degrees
    is_third_or_later: float
    is_event: float
    is_steady: float


class Coherence(NamedTuple):
    """For the chance that any source was ``heard``, and not unrelated noise."""

    presence: float  # the greatest among the kinds
    template_fit: float  # the sum of each channel's cosine with the best template
    weighted_template_fit: float  # the same, by the root of each channel's Rayleigh statistic
    log_mean_rayleigh: float
    log_greatest_rayleigh: float
    mean_coherence: float
    greatest_coherence: float
    in_phase: float


Predictors = Sharpness | Voicing | Separation | Coherence
REGRESSIONS: dict[str, type[Predictors]] = {
    "direction": Sharpness,
    "lateral": Sharpness,
    "bare_lateral": Sharpness,
    "voice": Voicing,
    "another": Separation,
    "heard": Coherence,
}
SHAPES = {f"chance.{name}": (1 + len(kind._fields),) for name, kind in REGRESSIONS.items()}


class Calibration:
    """The fitted regressions of a gate's ``weights``.

    Attributes
    ----------
    coefficients
        For each regression, the coefficient of each predictor by name, and the ``"intercept"``.
    """

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.coefficients = {
            name: dict(
                zip(("intercept", *kind._fields), weights[f"chance.{name}"].tolist(), strict=True)
            )
            for name, kind in REGRESSIONS.items()
        }

    def chance(self, regression: str, predictors: Predictors) -> float:
        """What one of the `REGRESSIONS` gives."""
        return logistic(self.coefficients[regression].values(), (1.0, *predictors))
