"""A head: the impulse responses from each of a set of directions to its ears or microphones."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._storage import limits
from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.acoustics.checks import as_numbers, check_rate
from nengo_binloc.acoustics.directions import lateral_angle, one_vector, to_vectors, wrap_azimuth
from nengo_binloc.acoustics.resampler import Resampler
from nengo_binloc.errors import InputError

RINGING = 32  # samples kept on each side of a response for the ringing of an interpolation
MOST_RECEIVERS = 16
_BATCH = 64  # responses resampled at a time


def check_size(name: str, directions: int, taps: float, receivers: int = 2) -> None:
    """Refuse a head that is past a limit; call it before allocating the responses."""
    limits.DIRECTIONS.check(directions, name)
    limits.RESPONSE_LENGTH.check(taps, name)
    limits.HEAD_SAMPLES.check(receivers * directions * taps, name)


def check_direction(azimuth: float, elevation: float) -> None:
    if not (math.isfinite(azimuth) and abs(elevation) <= 90):
        raise InputError(
            f"Azimuth {azimuth:g}, elevation {elevation:g} is no direction. "
            "Give degrees, with the elevation between -90 and 90."
        )


@dataclass(frozen=True, eq=False)
class Head:
    """A set of head-related impulse responses (HRIRs): one pair for each direction.

    A head tells a `Localizer` which interaural cues each direction gives, and tells `render` how to
    filter a sound. Get one from `load_head`, or make one from your own arrays. ``len(head)`` is the
    number of directions.

    Parameters
    ----------
    name
        What messages and results call the head.
    responses
        The impulse responses, of shape (directions, 2, taps), with the left ear first. A
        microphone array has 3 to 16 receivers in place of the two ears.
    rate
        The sample rate of the responses, in Hz.
    azimuth
        The azimuth of each direction, in degrees: 0 is ahead and +90 is left. It is wrapped into
        (-180, 180].
    elevation
        The elevation of each direction, in degrees from -90 (below) to 90 (above).
    lateral_only
        Whether the head is symmetric about the interaural axis, as a sphere is. Each of its
        directions then stands for the whole cone of confusion: every direction with that lateral
        angle.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("kemar")
    >>> horizontal = head.subset(head.elevation == 0)
    >>> len(head), len(horizontal)
    (710, 72)
    >>> float(horizontal.azimuth[horizontal.nearest(42)])
    40.0
    """

    name: str
    responses: np.ndarray = field(repr=False)
    rate: float
    azimuth: np.ndarray = field(repr=False)
    elevation: np.ndarray = field(repr=False)
    lateral_only: bool = False

    def __post_init__(self) -> None:
        responses = as_numbers(self.responses, self.name)
        if (
            responses.ndim != 3
            or not 2 <= responses.shape[1] <= MOST_RECEIVERS
            or not responses.size
        ):
            raise InputError(
                f"{self.name} has responses of shape {responses.shape}; "
                f"a head needs (directions, 2, taps), with 3 to {MOST_RECEIVERS} for an array."
            )
        check_size(self.name, len(responses), responses.shape[2], responses.shape[1])
        azimuth, elevation = (as_numbers(a, self.name) for a in (self.azimuth, self.elevation))
        if not azimuth.shape == elevation.shape == (len(responses),):
            raise InputError(f"{self.name} needs one azimuth and one elevation per response.")
        if not all(np.isfinite(values).all() for values in (responses, azimuth, elevation)):
            raise InputError(f"{self.name} has NaN or infinite values. Repair or remove them.")
        if np.abs(elevation).max() > 90:
            raise InputError(f"{self.name} has elevations outside -90 to 90 degrees.")
        object.__setattr__(self, "responses", responses.astype(float, copy=False))
        object.__setattr__(self, "rate", check_rate(self.rate, self.name))
        object.__setattr__(self, "azimuth", wrap_azimuth(azimuth))
        object.__setattr__(self, "elevation", elevation.astype(float))

    def __len__(self) -> int:
        return len(self.responses)

    def nearest(self, azimuth: float, elevation: float = 0.0) -> int:
        """Return the index of the direction nearest to ``azimuth`` and ``elevation``, in degrees.

        A head that is ``lateral_only`` compares lateral angles alone.
        """
        check_direction(azimuth, elevation)
        if self.lateral_only:
            azimuth, elevation = float(lateral_angle(azimuth, elevation)), 0.0
        closeness = to_vectors(self.azimuth, self.elevation) @ one_vector(azimuth, elevation)
        return int(closeness.argmax())

    def _from(self, azimuth: float, elevation: float) -> np.ndarray:
        """The (receivers, taps) responses that `render` uses."""
        return self.responses[self.nearest(azimuth, elevation)]

    def _channel_map(self) -> ChannelMap:
        """Where the receivers are among a recording's channels."""
        return ChannelMap.plain(self.responses.shape[1])

    def subset(self, indices: ArrayLike | slice) -> "Head":
        """Return a head with the directions that ``indices`` pick: integers, a mask or a slice."""
        picked = indices if isinstance(indices, slice) else np.atleast_1d(indices)
        angles = self.azimuth[picked], self.elevation[picked]
        return Head(self.name, self.responses[picked], self.rate, *angles, self.lateral_only)

    def mirrored(self) -> "Head":
        """Return the head with its azimuths negated, to correct a set that counts to the right."""
        return replace(self, azimuth=-self.azimuth)

    def resampled(self, rate: float) -> "Head":
        """Return the head at ``rate`` Hz, with the same gains and interaural time differences.

        All responses start later by the same time, so that one which begins at its first sample
        keeps the ringing ahead of its onset.
        """
        if rate == self.rate:
            return self
        ratio = check_rate(rate, self.name) / self.rate
        margin = math.ceil(RINGING / min(ratio, 1.0))
        _, receivers, taps = self.responses.shape
        check_size(f"{self.name} at {rate:g} Hz", len(self), (taps + 2 * margin) * ratio, receivers)
        rows = self.responses.reshape(-1, taps)
        parts = []
        for start in range(0, len(rows), _BATCH):
            batch = np.pad(rows[start : start + _BATCH], [(0, 0), (margin, margin)])
            # A filter's gain is a sum over its taps, so more taps must each be smaller.
            parts.append(Resampler(self.rate, rate, len(batch)).process(batch.T, True).T / ratio)
        responses = np.ascontiguousarray(np.concatenate(parts)).reshape(len(self), receivers, -1)
        return replace(self, responses=responses, rate=rate)


def is_array(head: Head) -> bool:
    return head.responses.shape[1] > 2


def microphones_of(head: Head) -> ChannelMap | None:
    """Where an array's microphones are in a recording; None for two ears."""
    return head._channel_map() if is_array(head) else None
