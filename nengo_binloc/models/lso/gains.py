"""Each ear's gain by azimuth and frequency: from a user's table, or derived from a head."""

import re
import warnings
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import wrap_azimuth
from nengo_binloc.acoustics.head import Head
from nengo_binloc.errors import BinlocWarning, InputError
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.io.tables.labels import AZIMUTH
from nengo_binloc.io.tables.reader import Column, Row, read_table

CAT_DELAY = 400e-6  # s: the largest interaural delay of a cat
FREQUENCIES = np.arange(600.0, 30_001.0, 200.0)  # Hz, as in Wall et al. (2012)

_COLUMNS = [
    AZIMUTH,
    Column("frequency", ["freq"], {"hz": 1}),
    Column("left", units={"db": 1}),
    Column("right", units={"db": 1}),
]
_RANGES = {"azimuth": (-360, 360, "degrees"), "frequency": (100, 200_000, "Hz")}
_GAIN_RANGE = (-200, 200, "dB")
_WIDEST_GAP = 30.0  # degrees between a head's directions that may be bridged


@dataclass(frozen=True, eq=False)
class GainTable:
    """Each ear's gain by azimuth and frequency, from which an `LSOClassifier` learns.

    The difference between the two ears' gains is the interaural level difference (ILD). Get a table
    from a file with `read`, or from a head with `from_head` or `cat_stand_in`.

    Parameters
    ----------
    name
        What messages and trained classifiers call the table.
    azimuths
        The azimuths, in degrees, positive to the left.
    frequencies
        The frequencies, in Hz, in rising order.
    gains
        The gains in dB, of shape (azimuths, frequencies, 2), with the left ear first.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> table = binloc.GainTable.from_head("kemar", frequencies=[4000, 5000, 6000])
    >>> table.gains.shape
    (13, 3, 2)
    >>> (table.level_differences([-30, 30], 5000) > 0).tolist()  # the nearer ear is louder
    [False, True]
    """

    name: str
    azimuths: np.ndarray = field(repr=False)
    frequencies: np.ndarray = field(repr=False)
    gains: np.ndarray = field(repr=False)

    def __post_init__(self) -> None:
        for name in ("azimuths", "frequencies", "gains"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
        shape = (self.azimuths.size, self.frequencies.size, 2)
        if self.gains.shape != shape or not self.gains.size or not np.isfinite(self.gains).all():
            raise InputError(f"{self.name} needs finite gains of shape (azimuths, frequencies, 2).")
        if not np.all(np.diff(self.frequencies) > 0):
            raise InputError(f"The frequencies of {self.name} do not rise. Sort them.")

    def covers(self, frequency: float) -> bool:
        """Tell whether ``frequency``, in Hz, lies within the table's range."""
        return bool(self.frequencies[0] <= frequency <= self.frequencies[-1])

    def at(self, azimuths: ArrayLike, frequency: float) -> np.ndarray:
        """Return the gains in dB at ``azimuths`` (degrees) and one ``frequency`` (Hz).

        The result has the shape (azimuths, 2). Gains are interpolated in frequency, but each
        azimuth must be one of the table's.
        """
        if not self.covers(frequency):
            raise InputError(
                f"{frequency:g} Hz is out of the range of {self.name}, {self.frequencies[0]:g} to "
                f"{self.frequencies[-1]:g} Hz. Choose a frequency in it, or give a wider table."
            )
        wanted = np.atleast_1d(azimuths)
        matches = np.abs(wrap_azimuth(wanted[:, None] - self.azimuths)) < 0.01
        if not matches.any(axis=1).all():
            absent = ", ".join(f"{azimuth:g}" for azimuth in wanted[~matches.any(axis=1)])
            raise InputError(f"{self.name} has no gains at azimuth {absent}. Add rows for them.")
        curves = self.gains[matches.argmax(axis=1)].swapaxes(1, 2)
        return np.apply_along_axis(lambda g: np.interp(frequency, self.frequencies, g), 2, curves)

    def level_differences(self, azimuths: ArrayLike, frequency: float) -> np.ndarray:
        """Return the ILD in dB at each of ``azimuths`` (degrees), for one ``frequency`` (Hz).

        It is the left ear's gain minus the right ear's.
        """
        return self.at(azimuths, frequency) @ [1.0, -1.0]

    @classmethod
    def read(cls, path: PathLike) -> "GainTable":
        """Read a table from the CSV file at ``path``.

        Its columns are ``azimuth`` (degrees), ``frequency`` (Hz), ``left`` and ``right`` (dB). It
        needs a row for every azimuth at every frequency.
        """
        points: dict[tuple[float, float], tuple[float, float]] = {}
        for row in map(_plain, read_table(path, _COLUMNS)):
            azimuth, frequency, left, right = (_number(row, column.name) for column in _COLUMNS)
            key = round(float(wrap_azimuth(azimuth)), 2) + 0.0, frequency
            if points.setdefault(key, (left, right)) != (left, right):
                raise row.error(
                    f"azimuth {azimuth:g} at {frequency:g} Hz already has other gains. Remove one."
                )
        azimuths, frequencies = (sorted(set(values)) for values in zip(*points, strict=True))
        if missing := len(azimuths) * len(frequencies) - len(points):
            gap = next((a, f) for a in azimuths for f in frequencies if (a, f) not in points)
            raise InputError(
                f"{path} has a gap: no row for azimuth {gap[0]:g} at {gap[1]:g} Hz"
                f"{f', nor for {missing - 1:,} more' if missing > 1 else ''}. "
                "Give every azimuth at every frequency."
            )
        gains = np.array([[points[a, f] for f in frequencies] for a in azimuths])
        table = cls(str(path), np.array(azimuths), np.array(frequencies), gains)
        if np.sin(np.radians(azimuths)) @ (gains @ [1, -1]).mean(axis=1) < -1e-6:
            warnings.warn(
                f"In {path}, positive azimuths are louder in the right ear, but they should be "
                "on the left. Negate the azimuths, or swap the columns left and right.",
                BinlocWarning,
                stacklevel=2,
            )
        return table

    @classmethod
    def from_head(
        cls,
        head: Head | PathLike = "kemar",
        frequencies: ArrayLike = FREQUENCIES,
        scale: float = 1.0,
        smoothing: float = 0.0,
    ) -> "GainTable":
        """Compute a head's gains in the horizontal plane, every 10 degrees from -60 to 60.

        Parameters
        ----------
        head
            A `Head`, or anything that `load_head` takes.
        frequencies
            The table's frequencies, in Hz; by default every 200 Hz from 600 Hz to 30 kHz. Those
            above 0.48 times the scaled head's sample rate are left out.
        scale
            The factor by which the head is shrunk, which raises its frequencies by that factor.
        smoothing
            The width, in octaves, of the band over which the power is averaged.

        Returns
        -------
        table :
            A table with 13 azimuths.
        """
        ring = _horizontal(load_head(head))
        wanted = np.unique(np.asarray(frequencies, dtype=float))
        highest = 0.48 * ring.rate * scale
        wanted = wanted[(wanted > 0) & (wanted <= highest)]
        if not len(wanted):
            raise InputError(f"{ring.name} reaches only {highest:g} Hz. Choose a lower frequency.")
        octaves = np.linspace(-smoothing, smoothing, 15 if smoothing else 1) / 2
        cycles = np.minimum(wanted[:, None] * 2**octaves, highest) / (scale * ring.rate)
        taps = np.arange(ring.responses.shape[2])
        spectra = (ring.responses @ np.exp(-2j * np.pi * np.outer(taps, band)) for band in cycles)
        power = np.stack([np.mean(np.abs(spectrum) ** 2, axis=2) for spectrum in spectra], axis=1)
        azimuths = np.arange(-60.0, 61.0, 10.0)
        gains = np.apply_along_axis(
            lambda g: np.interp(azimuths, ring.azimuth, g), 0, 10 * np.log10(power + 1e-20)
        )
        return cls(ring.name, azimuths, wanted, gains)

    @classmethod
    def cat_stand_in(cls, head: Head | PathLike = "kemar", smoothing: float = 1 / 3) -> "GainTable":
        """Compute the gains of a head that is shrunk to the size of a cat's.

        Wall et al. (2012) used a cat's gains, for which this table stands in. The head is scaled
        until its interaural time difference for a sound from the side, below 500 Hz, is 400 µs. The
        factor does not depend on any gain.

        Parameters
        ----------
        head
            A `Head`, or anything that `load_head` takes.
        smoothing
            The width, in octaves, of the band over which the power is averaged. This removes the
            narrow notches of a pinna that is not a cat's.

        Returns
        -------
        table :
            A table with 13 azimuths, whose name says that it is a stand-in.
        """
        donor = load_head(head)
        scale = round(_largest_delay(donor) / CAT_DELAY, 2)
        if scale < 0.1:
            raise InputError(f"{donor.name} has no interaural delay to scale by. Use another head.")
        table = cls.from_head(donor, scale=scale, smoothing=smoothing)
        return replace(table, name=f"{donor.name} scaled by {scale:g} as a stand-in for a cat")


def _plain(row: Row) -> Row:
    # No table goes down to 15 Hz, so 15,000 and 15.000 can only mean 15 kHz.
    frequency = re.sub(r"^(\d\d?)[.,'\s](\d{3})(?!\d)", r"\1\2", row.text("frequency"))
    return replace(row, cells={**row.cells, "frequency": frequency})


def _number(row: Row, column: str) -> float:
    value, (low, high, unit) = row.number(column), _RANGES.get(column, _GAIN_RANGE)
    if not low <= value <= high:
        raise row.error(
            f"the {column} {row.text(column)} is out of range. Give {unit} from {low} to {high}."
        )
    return value


def _horizontal(head: Head) -> Head:
    """The directions ahead that lie nearest to the horizontal plane, by rising azimuth."""
    height = np.abs(head.elevation)
    level = np.flatnonzero((height <= min(height.min() + 0.5, 10)) & (np.abs(head.azimuth) <= 90))
    azimuths, first = np.unique(head.azimuth[level], return_index=True)
    bridged = np.diff(azimuths)[(azimuths[1:] > -60) & (azimuths[:-1] < 60)]
    if not len(bridged) or azimuths[0] > -60 or azimuths[-1] < 60 or bridged.max() > _WIDEST_GAP:
        raise InputError(
            f"{head.name} has too few directions in the horizontal plane. Give a head with one "
            f"at least every {_WIDEST_GAP:g} degrees from -60 to 60."
        )
    return head.subset(level[first])


def _largest_delay(head: Head) -> float:
    """The interaural delay of a sound from the side, s, below 500 Hz where it is largest."""
    sides = head.responses[[head.nearest(90), head.nearest(-90)]]
    size = max(2 * sides.shape[2], round(head.rate / 10))
    left, right = np.fft.rfft(sides, size).swapaxes(0, 1)
    frequencies = np.fft.rfftfreq(size, 1 / head.rate)
    low, lags = frequencies < 500, np.arange(-2e-3, 2e-3, 2e-6)
    turns = np.exp(2j * np.pi * np.outer(frequencies[low], lags))
    correlation = ((right * left.conj())[:, low] @ turns).real
    return float(np.abs(lags[correlation.argmax(axis=1)]).mean())
