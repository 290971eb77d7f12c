"""Taking one source out of summed cues, to find another that sounds at the same time.

Cues add up by power. So if a channel holds two sources and one of them is known, there is just one
amount of that one whose removal leaves a cue of full coherence: the other's.
"""

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.models.duplex.cues import LEVEL, PAIRS, TINY, WEIGHT, Cues
from nengo_binloc.models.duplex.templates import Templates, between_centres
from nengo_binloc.spiking.hearing import RATE

_FEW = 2.0  # independent channels, at which the evidence is halved
_APART = 1e-3  # 1 less the cosine of two cues, below which spike counts do not tell them apart

_Cue = tuple[float, float, float]
_Known = tuple[np.ndarray, np.ndarray, np.ndarray]  # templates, and their leads `between_centres`


class Mixtures:
    """For sources in the ``known`` directions, and channels that are worth ``share`` of one."""

    def __init__(
        self, known: Templates, frequencies: np.ndarray, centres: np.ndarray, share: float
    ) -> None:
        self._known = np.ascontiguousarray(known.cues), *between_centres(known.leads, centres)
        self._leads, self._centres, self._share = known.leads, centres, share
        self._widths = erb(frequencies) / RATE

    def without(self, cues: Cues, direction: int) -> np.ndarray:
        """The (channels, features) that these are the ``cues`` of, less one source."""
        rest, offsets = cues.table.copy(), self._centres - self._leads[direction]
        # A source's phase fades around other leads than its own, the sooner the wider the channel.
        fading = np.exp(-np.pi * (offsets[:, None] * self._widths) ** 2)
        _take_out(self._known, direction, fading, rest)
        return rest.T

    def explained(self, cues: Cues, first: int, second: int) -> float:
        """The share of what the ``first`` direction leaves unexplained that the ``second`` accounts
        for, and less if that is in few channels."""
        found, squares, whole = _aside(self._known, first, second, cues.table, cues.influence)
        channels = self._share * found**2 / (squares + TINY)
        return found / (whole + TINY) * channels / (channels + _FEW)


@inline
def _dot(a: _Cue, b: _Cue) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def _template(known: _Known, direction: int, c: int) -> _Cue:
    cues = known[0]
    return float(cues[direction, 0, c]), float(cues[direction, 1, c]), float(cues[direction, 2, c])


@inline
def _heard(known: _Known, direction: int, table: np.ndarray, c: int) -> _Cue:
    """A channel's mean cue, with its phase read at a direction's lead."""
    row, share = PAIRS + 2 * known[1][direction], np.float64(known[2][direction])
    real = (1 - share) * table[row, c] + share * table[row + 2, c]
    imaginary = (1 - share) * table[row + 1, c] + share * table[row + 3, c]
    each = 1 / (table[WEIGHT, c] + TINY)
    return real * each, imaginary * each, table[LEVEL, c] * each


@inline
def _beyond(cue: _Cue, unit: _Cue) -> _Cue:
    along = max(_dot(cue, unit), 0)
    return cue[0] - along * unit[0], cue[1] - along * unit[1], cue[2] - along * unit[2]


@kernel
def _take_out(known: _Known, direction: int, fading: np.ndarray, table: np.ndarray) -> None:
    for c in range(table.shape[1]):
        own, heard = _template(known, direction, c), _heard(known, direction, table, c)
        along, power = _dot(heard, own), min(_dot(heard, heard), 1)
        taken = min((1 - power) / (2 * max(1 - along, _APART)), 1) * table[WEIGHT, c]
        # Noise only shortens a cue. What shows a second source is the part that is turned aside.
        aside = max(power - max(along, 0) ** 2, 0)
        table[LEVEL, c] = aside * (table[LEVEL, c] - taken * own[2])
        table[WEIGHT, c] = aside * (table[WEIGHT, c] - taken)
        for centre in range(len(fading)):
            row, faded = PAIRS + 2 * centre, taken * fading[centre, c]
            table[row, c] = aside * (table[row, c] - faded * own[0])
            table[row + 1, c] = aside * (table[row + 1, c] - faded * own[1])


@kernel
def _aside(
    known: _Known, first: int, second: int, table: np.ndarray, influence: np.ndarray
) -> tuple[float, float, float]:
    """Of the power beyond ``first``: the channels' toward ``second``, their squares, and all."""
    found = squares = whole = 0.0
    for c in range(table.shape[1]):
        a, b = _heard(known, first, table, c), _heard(known, second, table, c)
        unit = _template(known, first, c)
        aside = _beyond(b if _dot(b, b) > _dot(a, a) else a, unit)
        toward = _beyond(_template(known, second, c), unit)
        own = influence[c] * max(_dot(aside, toward), 0) ** 2 / (_dot(toward, toward) + 10 * _APART)
        found, squares = found + own, squares + own * own
        whole += influence[c] * _dot(aside, aside)
    return found, squares, whole
