"""Sounds that carry their sample rate."""

from dataclasses import dataclass, replace

import numpy as np

from nengo_binloc.acoustics.checks import as_floats, as_numbers, check_finite, check_rate
from nengo_binloc.acoustics.resampler import Resampler
from nengo_binloc.errors import InputError


@dataclass(frozen=True, eq=False)
class Sound:
    """Float ``samples`` of shape (samples, channels), at ``rate`` Hz; channel 0 is the left ear.

    A one-dimensional array becomes one channel, and integers are scaled as PCM.
    """

    samples: np.ndarray
    rate: float
    name: str = ""

    def __post_init__(self) -> None:
        name = self.name or "The sound"
        samples = as_floats(as_numbers(self.samples, name))
        if samples.ndim not in (1, 2):
            raise InputError(f"{name} has shape {samples.shape}; give (samples, channels).")
        samples = samples[:, None] if samples.ndim == 1 else samples
        check_finite(samples, name)
        object.__setattr__(self, "samples", samples)
        object.__setattr__(self, "rate", check_rate(self.rate, name))

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return len(self.samples) / self.rate

    def resampled(self, rate: float) -> "Sound":
        """The same sound at ``rate`` Hz."""
        if rate == self.rate:
            return self
        resampler = Resampler(self.rate, rate, self.samples.shape[1])
        return replace(self, samples=resampler.process(self.samples, last=True), rate=rate)

    def mono(self) -> "Sound":
        """The mean of the channels."""
        if self.samples.shape[1] == 1:
            return self
        return replace(self, samples=self.samples.mean(axis=1))


class RenderedSound(Sound):
    """What a simulated head hears. It was made without microphones, so they cannot be at fault."""
