"""Getting ready for sound that will not wait."""

import warnings

from nengo_binloc.acoustics.stimuli import white_noise
from nengo_binloc.errors import BinlocWarning
from nengo_binloc.localizer.localizer import Localizer
from nengo_binloc.spiking.hearing import RATE


def warm_up(localizer: Localizer, sources: int) -> None:
    """Load or compile the kernels now, so that the first second of a live stream is not lost."""
    with warnings.catch_warnings(action="ignore", category=BinlocWarning):
        localizer.locate(white_noise(0.05, RATE).samples * [1, 0.9], RATE, sources=sources)
