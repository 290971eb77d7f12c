"""The calibrated chances that a peak of an array's votes is a source, and that it is right."""

from collections.abc import Mapping
from typing import NamedTuple

from nengo_binloc.readout.confidence import logistic


class Predictors(NamedTuple):
    """What tells a source from an echo or from noise. None has the scale of a model's evidence."""

    log_share_of_all: float  # of the weight of all votes, in any layer
    log_share_of_layer: float  # the same within the layer that shows it most clearly
    log_height: float  # of its peak there, as a share of the highest
    log_background: float  # the median height of all bearings, as a share of its own
    bearing_log_odds: float  # of the posterior, within 10 degrees of the answer
    agreement: float  # of the pairs
    voice: float  # the chance that it is one
    steepness: float  # the sine of its elevation, squared
    log_length: float  # of the sound, as a share of 2 s, up to 5 s
    log_share_by_length: float  # the product of that and the share of the layer
    is_line: float
    inverse_pairs: float  # one over their number


# Logistic regressions, fitted by ``python benchmarks/array_fit.py`` on simulated scenes: for
# a source within 15 degrees of the bearing, and within 10.
REAL = {
    "intercept": 2.682,
    "log_share_of_all": 0.573,
    "log_share_of_layer": 1.171,
    "log_height": -0.122,
    "log_background": -0.047,
    "bearing_log_odds": 0.825,
    "agreement": -0.168,
    "voice": 1.128,
    "steepness": -0.025,
    "log_length": 0.291,
    "log_share_by_length": 0.338,
    "is_line": -1.007,
    "inverse_pairs": -2.007,
}
NEAR = {
    "intercept": 2.087,
    "log_share_of_all": 0.484,
    "log_share_of_layer": 0.822,
    "log_height": -0.009,
    "log_background": -0.059,
    "bearing_log_odds": 0.806,
    "agreement": -0.135,
    "voice": 0.847,
    "steepness": -0.703,
    "log_length": 0.218,
    "log_share_by_length": 0.29,
    "is_line": -1.139,
    "inverse_pairs": -3.442,
}


def chance(coefficients: Mapping[str, float], predictors: Predictors) -> float:
    """What one of the regressions gives."""
    weights = (coefficients[name] for name in ("intercept", *Predictors._fields))
    return logistic(weights, (1.0, *predictors))
