"""Getting ready for sound that will not wait."""

import functools
import gc
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from nengo_binloc.acoustics.stimuli import white_noise
from nengo_binloc.errors import BinlocWarning
from nengo_binloc.localizer.localizer import Localizer, claim_in
from nengo_binloc.readout.array.array_model import bearings_of, channels_of
from nengo_binloc.readout.request import Request, Sources

if TYPE_CHECKING:
    from nengo_binloc.io.audio.raw_format import RawBytes
    from nengo_binloc.localizer.following import Follower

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


def follower(
    localizer: Localizer, rate: float, request: dict[str, Any], raw: "RawBytes | None" = None
) -> "Follower":
    """For the keywords of a ``request``."""
    from nengo_binloc.localizer import following, separating

    asked, bearings = Request(**request), bearings_of(localizer.model)
    mount = separating.mount_for(claim_in(localizer), asked)
    tracker = localizer.tracker(rate, **vars(separating.sought(localizer.model, asked)))
    tracker._examine_raw(raw)
    wanted = functools.partial(separating.is_wanted, request=asked, bearings=bearings)
    return following.Follower(tracker, mount, rate, wanted)
