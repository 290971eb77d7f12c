"""The fitted constants by which the readout weighs frames and channels."""

from typing import NamedTuple


class Weighting(NamedTuple):
    """Fitted for the least error on the tuning half, by ``python benchmarks/fit_weighting.py``.

    A field that ends in ``power`` is the exponent of a factor in a product.
    """

    tuning_width: float = 0.2  # bandwidths off its frequency at which a channel's weight is halved
    # A frame of a channel, in the steady layer
    steady_amplitude_power: float = 1.3
    steady_bandwidth_power: float = 1.6
    steady_coherence_power: float = 4.0
    # and in the new one
    new_amplitude_power: float = 0.08
    new_bandwidth_power: float = 3.0
    new_coherence_power: float = 9.0
    excess_power: float = 2.0  # of the share of its power that is above the background
    margin: float = 1.5  # standard deviations by which the background is taken to be louder
    neighbours: float = 1.0  # what the frames to either side count in that, together
    subtraction: float = 1.5  # how much of the background's cue is taken away
    rise_power: float = 3.3  # of its share of the sum of its power and the recent peak
    peak_decay: float = 0.8  # what a frame leaves of that peak
    onset_gain: float = 6.0  # of the onset detectors, over the time detectors
    onset_rise_power: float = 1.5
    onset_share_power: float = 0.5  # of the share of the cycles that were onsets
    onset_excess_power: float = 2.0  # as they cannot have the background taken away
    # A channel's vote, once the frames are added up
    vote_coherence_power: float = 1.5
    half_certain: float = 0.8  # locking, in units of chance, at which it is half trusted
    compression_power: float = 0.5  # by which its weight is divided: 1 would make all equal
    # Which layer speaks for a source
    loud_penalty: float = 1.2  # on what is unexplained of the loud parts, against the new layer's
    bare_loud_penalty: float = 3.0  # with no head between the microphones, echoes fit better
    tolerance: float = 0.3  # by how much the whole's direction may fit the new layer worse
    whole_penalty: float = 1.0  # on the whole's misfit, against the new layer's


FITTED = Weighting()
