"""An array of bare microphones, known by their positions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.acoustics.array_geometry import CLOSEST, WIDEST, ArrayGeometry
from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.acoustics.checks import as_numbers
from nengo_binloc.acoustics.directions import from_vectors, to_vectors
from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND, delayed_impulses
from nengo_binloc.acoustics.head import MOST_RECEIVERS, Head, check_direction
from nengo_binloc.errors import InputError

_RATE = 44_100  # Hz, that of the built-in head
_MOST_CHANNELS = 64
_MOST_SKEW = 0.002  # s between two channels
_STEPS = 5.0, 20.0  # degrees of azimuth and of elevation between the directions of its responses


class MicrophoneArray(Head):
    """Three to sixteen omnidirectional microphones, with nothing between them.

    It is a `Head` with a response for each microphone, so give it to a `Localizer`, to `render` or
    to `evaluate`. `load_head` also makes one from a table, from a ring or a line, and from the name
    of a common board.

    A flat array tells the azimuth all around and the size of the elevation, but not its sign. A
    line tells only the angle to its axis.

    Parameters
    ----------
    positions
        The microphones' positions in metres, of shape (microphones, 3), or (microphones, 2) for a
        flat array: x is ahead, y left and z up. The origin does not matter.
    channels
        Each microphone's channel, counted from 0. A recording may then have other channels too,
        which are left out. By default it has one channel for each of the ``positions``, in order.
    skews
        The time by which each microphone's channel is late, in seconds.
    name
        What messages call the array.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> array = binloc.MicrophoneArray([(0.05, 0), (0, 0.05), (-0.05, 0), (0, -0.05)])
    >>> behind = binloc.render(binloc.speech_like(0.5, 44100), array, azimuth=160, snr=20)
    >>> [source] = binloc.Localizer(array, "duplex-light").locate(behind).sources
    >>> round(source.azimuth, -1), source.front_back_known
    (160.0, True)
    """

    _geometry: ArrayGeometry

    def __init__(
        self,
        positions: ArrayLike,
        channels: Sequence[int] | None = None,
        *,
        skews: ArrayLike | None = None,
        name: str = "The array",
    ) -> None:
        places = _checked_positions(positions, name)
        numbers = _checked_channels(channels, len(places), name)
        _check_distances(places, numbers, name)
        order, late = np.argsort(numbers), _checked_skews(skews, len(places), name)
        mapped = ChannelMap(tuple(sorted(numbers)), len(places) if channels is None else 0)
        self._compute(ArrayGeometry(places[order], late[order], mapped), name, _RATE)

    def _compute(self, geometry: ArrayGeometry, name: str, rate: float) -> Self:
        object.__setattr__(self, "_geometry", geometry)
        vectors = geometry.grid(*_STEPS)
        azimuth, elevation = np.round(from_vectors(vectors), 6) + 0.0
        Head.__init__(self, name, self._responses(vectors, name, rate), rate, azimuth, elevation)
        return self

    def _responses(self, vectors: np.ndarray, name: str, rate: float) -> np.ndarray:
        geometry = self._geometry
        arrivals = geometry.arrivals(vectors)
        reach = geometry.aperture + SPEED_OF_SOUND * np.ptp(geometry.skews)
        return delayed_impulses(arrivals - arrivals.mean(axis=1, keepdims=True), reach, name, rate)

    @property
    def positions(self) -> np.ndarray:
        """The positions in metres, of shape (microphones, 3), in the order of their channels."""
        return self._geometry.positions.copy()

    @property
    def channels(self) -> tuple[int, ...]:
        """The microphones' channels, ascending."""
        return self._geometry.channels.channels

    def _from(self, azimuth: float, elevation: float) -> np.ndarray:
        check_direction(azimuth, elevation)
        return self._responses(to_vectors([azimuth], elevation), self.name, self.rate)[0]

    def _channel_map(self) -> ChannelMap:
        return self._geometry.channels

    def mirrored(self) -> "MicrophoneArray":
        """Return the array with left and right exchanged, to correct a drawing from below."""
        positions = self.positions * [1, -1, 1]
        return array_of(replace(self._geometry, positions=positions), self.name, self.rate)

    def resampled(self, rate: float) -> "MicrophoneArray":
        """Return the array with its responses computed at ``rate`` Hz."""
        return self if rate == self.rate else array_of(self._geometry, self.name, rate)


def array_of(geometry: ArrayGeometry, name: str, rate: float = _RATE) -> MicrophoneArray:
    """The array that has a geometry which needs no checks."""
    return MicrophoneArray.__new__(MicrophoneArray)._compute(geometry, name, rate)


def stated_geometry(head: Head) -> ArrayGeometry | None:
    """That of a `MicrophoneArray`; None for a head that is known by its responses alone."""
    return head._geometry if isinstance(head, MicrophoneArray) else None


def _checked_positions(positions: ArrayLike, name: str) -> np.ndarray:
    places = as_numbers(positions, name).astype(float)
    if places.ndim != 2 or places.shape[1] not in (2, 3):
        raise InputError(
            f"{name} has positions of shape {places.shape}. Give a row of x, y and perhaps z for "
            "each microphone."
        )
    if not 3 <= len(places) <= MOST_RECEIVERS:
        raise InputError(
            f"{name} has {len(places)} microphone{'s' * (len(places) != 1)}; an array needs 3 to "
            f"{MOST_RECEIVERS}. "
            + ("For two, give --head mics:SPACING." if len(places) < 3 else "Leave some out.")
        )
    if not np.isfinite(places).all():
        raise InputError(f"{name} has NaN or infinite positions. Give them in metres.")
    return np.pad(places, [(0, 0), (0, 3 - places.shape[1])])


def _checked_channels(channels: Sequence[int] | None, count: int, name: str) -> list[int]:
    if channels is None:
        return list(range(count))
    numbers = as_numbers(channels, name)
    if numbers.shape != (count,) or not np.isin(numbers, range(_MOST_CHANNELS)).all():
        raise InputError(
            f"{name} needs one channel for each of its {count} microphones, as a whole number "
            f"from 0 to {_MOST_CHANNELS - 1}."
        )
    values, uses = np.unique(numbers, return_counts=True)
    if uses.max() > 1:
        raise InputError(
            f"{name} has two microphones on channel {values[uses.argmax()]:g}. Give each its own."
        )
    return numbers.astype(int).tolist()


def _check_distances(places: np.ndarray, channels: Sequence[int], name: str) -> None:
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    if (widest := distances.max()) > WIDEST:
        unit = "millimetres or centimetres" if widest < 100 * WIDEST else "millimetres"
        raise InputError(
            f"{name} is {widest:.3g} m wide, and the limit is {WIDEST:g} m. Its positions look "
            f"like {unit}: give them in metres."
        )
    np.fill_diagonal(distances, np.inf)
    first, second = np.unravel_index(distances.argmin(), distances.shape)
    if distances.min() < CLOSEST:
        raise InputError(
            f"{name} has two microphones in the same place: those of channels {channels[first]} "
            f"and {channels[second]} are {1000 * distances.min():.2g} mm apart, and must be at "
            f"least {1000 * CLOSEST:g} mm. Check their positions, which are in metres."
        )


def _checked_skews(skews: ArrayLike | None, count: int, name: str) -> np.ndarray:
    late = np.zeros(count) if skews is None else as_numbers(skews, name).astype(float)
    if late.shape != (count,) or not np.ptp(late) <= _MOST_SKEW:
        raise InputError(
            f"{name} needs one skew for each of its {count} microphones, in seconds, and they may "
            f"differ by at most {_MOST_SKEW:g} s."
        )
    return late
