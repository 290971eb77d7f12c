"""Views of the duplex network's spikes, for Nengo GUI."""

import nengo
import numpy as np

from nengo_binloc.ears.ears import Ears
from nengo_binloc.ears.views import view
from nengo_binloc.errors import InputError
from nengo_binloc.models.duplex.network import time_reach
from nengo_binloc.models.duplex.readout import DuplexModel
from nengo_binloc.plotting import live
from nengo_binloc.spiking.circuits import detector_grid
from nengo_binloc.spiking.detectors import levels_at
from nengo_binloc.spiking.hearing import FRAME, RATE

_HISTORY = 50  # frames in the cochleogram
_RANGE = 40  # dB in the cochleogram, below its loudest point


def _duplex_counts(ears: Ears, name: str) -> nengo.Node:
    if not isinstance(ears.model, DuplexModel) or name not in ears.counts:
        raise InputError(f"This view needs the duplex model, in Ears(..., counts=[{name!r}]).")
    return ears.counts[name]


def cochleogram_view(ears: Ears) -> nengo.Node:
    """The last half second in both cochleas, from ``Ears(..., counts=["loudness"])``."""
    counts, frequencies = _duplex_counts(ears, "loudness"), ears.model.frequencies
    picture = live.cochleogram(frequencies, _HISTORY * FRAME / RATE, ears.sound_name)
    step = levels_at(ears.model.params.rate)[0].step
    levels, latest = np.zeros((_HISTORY, 2, len(frequencies))), -1

    def watch(t: float, x: np.ndarray) -> None:
        nonlocal latest
        if (frame := int(t * RATE / FRAME + 1e-6)) != latest:
            levels[:-1] = levels[1:] if frame > latest else 0  # time only goes back on a reset
            levels[-1], latest = step * x.reshape(2, -1), frame

    def draw(t: float, x: np.ndarray) -> str:
        return picture(1 + (levels - max(levels.max(), _RANGE)) / _RANGE)

    return view(draw, "cochleogram", counts, watch=watch)


def detector_view(ears: Ears) -> nengo.Node:
    """The time detectors' spikes by channel and delay, from ``Ears(..., counts=["time"])``."""
    counts, frequencies = _duplex_counts(ears, "time"), ears.model.frequencies
    assert isinstance(ears.model, DuplexModel)
    reach = time_reach(frequencies, ears.model.max_itd, rate := ears.model.params.rate)
    (channel, lead), shown = detector_grid(reach), int(reach.min())
    picture = live.detector_spikes(frequencies, (shown + 0.5) / rate)
    common = np.abs(lead) <= shown  # low channels have longer lines than the rest
    return view(lambda t, x: picture(x[common].reshape(channel[-1] + 1, -1)), "detectors", counts)
