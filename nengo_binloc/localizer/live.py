"""Getting ready for sound that will not wait."""

import gc
import warnings

import numpy as np

from nengo_binloc.acoustics.stimuli import white_noise
from nengo_binloc.errors import BinlocWarning
from nengo_binloc.localizer.localizer import Localizer
from nengo_binloc.readout.array.array_model import channels_of
from nengo_binloc.readout.request import Sources

_RATE = 48000  # Hz; no network has it, so the resampler runs too


def warm_up(localizer: Localizer, sources: Sources) -> None:
    """Load or compile the kernels now, so that the first second of a live stream is not lost.

    All objects so far are put beyond the garbage collector, whose pass over them would be a pause.
    """
    if localizer._auto is not None:  # its own model has the same kernels as any that it chooses
        localizer = Localizer(model=localizer.model, backend=localizer.backend)
    tracker = localizer.tracker(_RATE, window=0.04, sources=sources)
    noise = white_noise(0.3, _RATE).samples[:, 0]
    array = channels_of(localizer.model)
    microphones = len(array) if array else 2
    with warnings.catch_warnings(action="ignore", category=BinlocWarning):
        tracker.feed(np.column_stack([np.roll(noise, 3 * n) for n in range(microphones)]))
        tracker.finish()
    gc.freeze()
