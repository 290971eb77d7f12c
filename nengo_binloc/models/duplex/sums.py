"""Weighed frames, kept as factors on the decoded ones, so that only their sums are ever made."""

from typing import Any, NamedTuple

import numpy as np

from nengo_binloc._kernels.jit import inline, kernel
from nengo_binloc._kernels.simd import LANES, lane_bits, lanes, magnitude
from nengo_binloc.localizer.model import Weighed
from nengo_binloc.models.duplex.cues import CHANCE, IMBALANCE, LEVEL, MASS, PAIRS, WEIGHT
from nengo_binloc.models.duplex.frames import PHASORS

__all__ = ["CHANCE", "IMBALANCE", "LEVEL", "MASS", "WEIGHT"]

# The third holds what the steady layer leaves out, weighed in its way: with it, the whole sound.
NEW, STEADY, REST = range(3)
# A layer's terms are its first features, and the factors on the phasors in its phase and locking.
PHASE, LOCKING, EACH = range(IMBALANCE + 1, IMBALANCE + 4)
# After the layers come two such factors each, for the new one: on the background, and the onsets.
USUAL, ONSET, TERMS = range(3 * EACH, 3 * EACH + 5, 2)


class Terms(NamedTuple):
    table: np.ndarray  # (frames, TERMS, channels); a layer's rows are only set if it has a size
    sizes: np.ndarray  # (frames, layers)


class Layers(Weighed):
    """The ``terms`` of the ``decoded`` frames from ``start`` on, and the background's cue."""

    def __init__(
        self,
        terms: Terms,
        decoded: np.ndarray,
        usual: np.ndarray,
        start: int,
        polarity: float,
        channels: int,
    ) -> None:
        self._terms, self._channels = terms, channels
        self._cues, self._shape = (decoded, usual, start, polarity), decoded.shape[1:]

    def __len__(self) -> int:
        return len(self._terms.sizes)

    def sizes(self) -> np.ndarray:
        return self._terms.sizes

    def total(self, chosen: np.ndarray | None = None) -> np.ndarray:
        return self._sums(np.arange(len(self)) if chosen is None else chosen, False, 0, 3)[0]

    def total_of(self, layer: int, chosen: np.ndarray) -> np.ndarray:
        return self._sums(chosen, False, layer, 1)[0, 0]

    def each_of(self, layer: int, chosen: np.ndarray) -> np.ndarray:
        return self._sums(chosen, True, layer, 1)[:, 0]

    def _sums(self, chosen: np.ndarray, apart: bool, first: int, layers: int) -> np.ndarray:
        rows, width = self._shape
        out = np.zeros((len(chosen) if apart else 1, layers, PAIRS + rows - PHASORS, width), "f")
        _add_up(self._terms, *self._cues, chosen, first, out)
        return out[..., : self._channels].swapaxes(-1, -2)


@inline
def _add_phasors(
    phasors: np.ndarray, first: int, at: Any, phase: Any, locking: Any, out: np.ndarray
) -> None:
    width = (len(out) - PAIRS) // 2
    for k in range(width if lane_bits(magnitude(locking) > 0.0) else 0):
        phasor = phasors[first + k, at]
        out[PAIRS + k, at] = out[PAIRS + k, at] + phasor * phase
        out[PAIRS + width + k, at] = out[PAIRS + width + k, at] + phasor * locking


@inline
def _add(
    terms: np.ndarray,
    layer: int,
    frame: np.ndarray,
    usual: np.ndarray,
    sign: float,
    out: np.ndarray,
) -> None:
    own, onsets = layer * EACH, PHASORS + (len(out) - PAIRS) // 2
    for c in range(0, out.shape[1], LANES):
        at = lanes(c)
        for k in range(PHASE):
            out[k, at] = out[k, at] + terms[own + k, at]
        phase, locking = terms[own + PHASE, at] * sign, terms[own + LOCKING, at] * sign
        _add_phasors(frame, PHASORS, at, phase, locking, out)
        if layer == NEW:
            _add_phasors(usual, 0, at, terms[USUAL, at] * sign, terms[USUAL + 1, at] * sign, out)
            _add_phasors(
                frame, onsets, at, terms[ONSET, at] * sign, terms[ONSET + 1, at] * sign, out
            )


@kernel
def _add_up(
    terms: Terms,
    decoded: np.ndarray,
    usual: np.ndarray,
    start: int,
    polarity: float,
    chosen: np.ndarray,
    first: int,
    out: np.ndarray,
) -> None:
    """Add the ``chosen`` frames' layers from the ``first`` on, into one row of ``out`` or each."""
    for layer in range(first, first + out.shape[1]):
        for n, f in enumerate(chosen):
            if terms.sizes[f, layer]:
                total = out[min(n, len(out) - 1), layer - first]
                _add(terms.table[f], layer, decoded[start + f - 1], usual, polarity, total)
