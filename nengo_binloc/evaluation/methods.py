"""What `evaluate` scores: a localizer, or a user's own function from sound to directions."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.backends.protocol import Backend
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.recording import Recording
from nengo_binloc.localizer import registry
from nengo_binloc.localizer.localizer import Localizer
from nengo_binloc.localizer.results import Result, Source
from nengo_binloc.readout.model import Model

Direction = tuple[float, float]  # azimuth and elevation; NaN for no answer


class Method(NamedTuple):
    name: str
    locate: Callable[[Recording], Direction]
    model: Model | None  # None for a function


def method_for(
    model: Any, heads: Sequence[Head], backend: str | Backend, seed: int, channels: int | None
) -> Method:
    """From what `evaluate` takes as its ``model``."""
    if isinstance(model, str) and registry.is_path(model) and not registry.names_a_file(model):
        model = registry.imported(model)
    if callable(model) and not isinstance(model, type):
        name = getattr(model, "__name__", type(model).__name__)

        def call(recording: Recording) -> Direction:
            samples = np.concatenate(list(recording.blocks()))
            return _direction(model(Sound(samples, recording.rate, recording.name)), name)

        return Method(name, call, None)
    if not isinstance(model, Localizer):
        model = Localizer(heads, model, backend, seed, channels)
    return Method(model.model.name, lambda each: _direction(model.locate(each), ""), model.model)


def _direction(answer: Any, name: str) -> Direction:
    """The first direction in a function's answer."""
    found: Any = answer.sources if isinstance(answer, Result) else answer
    found = found.tolist() if isinstance(found, np.ndarray) else found
    if isinstance(found, list | tuple) and not (len(found) == 2 and np.isscalar(found[0])):
        found = found[0] if found else None
    if isinstance(found, Source):
        return found.azimuth, found.elevation
    if found is None:
        return math.nan, math.nan
    with suppress(TypeError, ValueError):
        azimuth, elevation = map(float, found if np.ndim(found) else (found, 0))
        if math.isnan(azimuth + elevation):
            return math.nan, math.nan
        if abs(elevation) <= 90:
            return math.remainder(azimuth, 360), elevation
    raise InputError(
        f"{name} returned {answer!r}, which is no direction. Return an azimuth in degrees, an "
        "(azimuth, elevation), a list of such pairs, or None."
    )
