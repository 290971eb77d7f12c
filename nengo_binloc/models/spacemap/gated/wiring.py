"""The gated map's synapses: those that follow from the ears, and those of a trained gate."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from nengo_binloc._storage.limits import SYNAPSES
from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.models.spacemap.gated.design import (
    CHANNELS,
    FREQUENCIES,
    GATE,
    MAPS,
    PERIOD,
    PHASES,
    RATE,
    decays,
    heard_by,
    in_8_bits,
)
from nengo_binloc.models.spacemap.weights import Table

Arrays = dict[str, np.ndarray]

_BINS = 10  # lag neurons in a cycle, at most
# The current of a lag neuron at 1 kHz that gets every cycle, and its power of the frequency. A
# higher channel has fewer lags in a cycle, so more cycles meet at each by chance.
_LAG_GAIN, _LAG_POWER = 2.3, -0.35
# For the neurons of a phase as it is now, and as it usually is: their input, bias and output.
_PHASE_GAINS, _PHASE_BIASES, _NEW_GAINS = (1.8, 2.3), (0.0, 0.35), (1.8, -1.3)
_PASSING = 1.5  # the weight onto a relay of its lag neuron, and against it of its gate
_HALF_SHUT = -_PASSING * 25 / 127  # of which it takes two to stop a relay
HARMONICS = 2
_CYCLES = RATE / FREQUENCIES  # steps
# Each channel's loudness and pitch are those at one ear, and the ears take turns.
EAR_OF_CHANNEL = np.arange(CHANNELS) + CHANNELS * (np.arange(CHANNELS) % 2)


class Lags:
    """The delay lines and lag neurons for places with these (places, channels) ITDs, in seconds.

    Attributes
    ----------
    reach
        Each channel's longest delay, in steps.
    channel, usual
        For each lag neuron, its channel, and the neuron that fires if its phase is the usual one.
    templates
        (harmonics, places, lag neurons): the shapes of which the map's weights are a sum.
    """

    def __init__(self, leads: np.ndarray) -> None:
        itds = leads * RATE
        longest = np.maximum(np.abs(itds).max(axis=0), _CYCLES / 2)
        self._widths = np.ceil(_CYCLES / _BINS - 0.5).clip(1).astype(int)
        # A lag neuron pools `width` detectors. If that is even, the middle one shares two.
        self._counts = 2 * np.ceil((longest + 0.5) / self._widths - 0.5).astype(int) + 1
        self.reach = self._counts * self._widths // 2
        SYNAPSES.check(self._counts.sum() ** 2, "The spacemap-gated model")
        self.channel = np.arange(CHANNELS).repeat(self._counts)
        turns = np.concatenate([self._centres(c) / _CYCLES[c] for c in range(CHANNELS)])
        self.usual = 2 * (PHASES * self.channel + np.rint(PHASES * turns).astype(int) % PHASES) + 1
        shapes = [self._template(channel, itds[:, channel]) for channel in range(CHANNELS)]
        # Close microphones have less contrast between places, which a higher gain makes up for.
        contrast = np.mean([shape[0, len(itds) // 2].max() for shape in shapes])
        self.templates = np.concatenate(shapes, axis=2) / max(contrast, 0.05) ** 0.7

    def _centres(self, channel: int) -> np.ndarray:
        return (np.arange(count := self._counts[channel]) - count // 2) * self._widths[channel]

    def _cosines(self, channel: int, middles: np.ndarray, peaks: np.ndarray) -> np.ndarray:
        """(harmonics, peaks, lags): one cycle around each of the ``middles``, with a mean of 0."""
        lags, cycle, width = self._centres(channel), _CYCLES[channel], self._widths[channel]
        window = np.clip((cycle / 2 - np.abs(lags - middles[:, None])) / width + 0.5, 0, 1)
        orders = np.arange(1, HARMONICS + 1)[:, None, None]
        waves = window * np.cos(2 * np.pi * orders * (lags - peaks[:, None]) / cycle)
        return waves - window * waves.sum(axis=2, keepdims=True) / window.sum(axis=1)[:, None]

    def _template(self, channel: int, itds: np.ndarray) -> np.ndarray:
        cycle, width = _CYCLES[channel], self._widths[channel]
        room = max(self._counts[channel] * width / 2 - cycle / 2, 0)
        shapes = self._cosines(channel, itds.clip(-room, room), itds)
        # A place stands for the ITDs as far as its neighbours', and a lag for those of its width.
        blur = np.hypot(np.gradient(itds), width) / cycle
        shapes *= np.exp(-2 * (np.arange(1, HARMONICS + 1)[:, None] * blur) ** 2)[..., None]
        # If a cycle is longer than the map, most of it would excite all places alike.
        return shapes - shapes.mean(axis=1, keepdims=True) * (cycle > np.ptp(itds))

    def cue_wiring(self) -> Arrays:
        """All that leads to the gate, none of which is trained."""
        pools, turns = [], np.arange(PHASES) / PHASES
        for c, (reach, width) in enumerate(zip(self.reach, self._widths, strict=True)):
            off = np.abs(np.arange(-reach, reach + 1) - self._centres(c)[:, None])
            gain = _LAG_GAIN * (FREQUENCIES[c] / 1000) ** _LAG_POWER / (FREQUENCIES[c] * PERIOD)
            pools.append(min(gain, 1.1) * np.clip(width / 2 + 0.5 - off, 0, 1))
        phases = [self._cosines(c, 0 * turns, turns * _CYCLES[c])[0] for c in range(CHANNELS)]
        phases_onto = np.kron(linalg.block_diag(*phases), np.c_[list(_PHASE_GAINS)])
        new = np.kron(np.eye(CHANNELS * PHASES), _NEW_GAINS)
        # One neuron fires while a channel's cycles are quicker than its own, and one while slower.
        signs = np.kron(np.diag(1.6 / (erb(FREQUENCIES) * PERIOD)), [[1], [-1]])
        pitches = _steady("pitches", signs @ np.eye(2 * CHANNELS)[EAR_OF_CHANNEL])
        kept, lasting = decays("pitches", len(pitches))
        usual = pitches @ np.tile(FREQUENCIES * PERIOD, 2) / (1 - lasting) / (1 - kept)
        return {
            "reach": self.reach,
            **_onto("lags", "time detectors", in_8_bits("lags", [linalg.block_diag(*pools)])[0]),
            **_onto("phases", "lags", _steady("phases", phases_onto), _PHASE_BIASES),
            **_onto("new phases", "phases", _steady("new phases", new)),
            **_onto("pitches", "time encoders", pitches, -usual),
        }

    def onto_map(self, name: str, weights: Mapping[str, np.ndarray]) -> np.ndarray:
        """(places, lag neurons), from a gate's (harmonics, channels) gains of the templates."""
        gains = weights[f"{name} gains"][:, None, self.channel]
        return in_8_bits(name, [np.sum(gains * self.templates, axis=0, dtype="f")])[0]

    def wiring(self, weights: Mapping[str, np.ndarray]) -> Arrays:
        """The whole network, with a gate's ``weights``."""
        arrays, lags = self.cue_wiring(), np.arange(len(self.channel))
        for name, layer in GATE.items():
            arrays[f"{name} bias"] = weights[f"{name} bias"].ravel()
            for source, own in zip(layer.sources, onto_layer(name, weights), strict=True):
                post = np.arange(own[..., 0].size).reshape(*own.shape[:2], 1)
                arrays[f"{source} to {name}"] = _rows(heard_by(name, source)[:, None], post, own)
        for name, (gate, relays) in MAPS.items():
            arrays[f"lags to {relays}"] = _rows(lags, lags, _PASSING)
            gates, against = 2 * self.channel + np.c_[[0, 1]], np.c_[[-_PASSING, _HALF_SHUT]]
            arrays[f"{gate} to {relays}"] = _rows(gates, lags, against)
            arrays[f"phases to {relays}"] = _rows(self.usual, lags, _HALF_SHUT)
            arrays[f"{relays} bias"] = np.zeros(len(lags))
            arrays |= _onto(name, relays, self.onto_map(name, weights))
        return arrays


def onto_layer(name: str, weights: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    """A trained layer's (channels or 1, neurons, inputs) from each of its sources, rounded."""
    return in_8_bits(name, (weights[f"{source} to {name}"] for source in GATE[name].sources))


def _steady(name: str, matrix: np.ndarray) -> np.ndarray:
    """The weights with which a spike in every period gives the currents of a ``matrix``."""
    return in_8_bits(name, [matrix * (1 - decays(name, len(matrix))[1][:, None])])[0]


def _onto(name: str, source: str, matrix: np.ndarray, bias: ArrayLike = 0.0) -> Arrays:
    post, pre = np.nonzero(matrix)
    synapses = _rows(pre, post, matrix[post, pre])
    return {f"{source} to {name}": synapses, f"{name} bias": np.resize(bias, len(matrix))}


def _rows(pre: np.ndarray, post: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
    return np.column_stack(Table.joined([(pre, post, weights)])).astype(np.float32)
