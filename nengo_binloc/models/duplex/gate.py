"""The gate: spiking neurons that decide how far to believe each channel's cue, and for what.

::

    inputs - features -+--------------------------------------------+- mixed - judged - output
                       '- bands - spectrum - syllable - phrase - context

The upper row has neurons in each channel, which share their weights. The lower row sees the whole
spectrum, pooled into fixed bands, so one set of weights serves any number of channels.
"""

from collections.abc import Iterator, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

import nengo
import numpy as np

from nengo_binloc.frontend.gammatone import erb_space
from nengo_binloc.spiking.frame_network import FrameNetwork

INPUTS, OUTPUTS = 23, 9  # for each channel
SPIKES = 6.0  # in a frame, from a neuron whose input is 1
# The bands end where speech that is sampled at 16 kHz does, so an empty top octave says nothing.
BANDS = erb_space(150, 7000, 16)  # Hz

Weights = Mapping[str, np.ndarray]


class Extent(Enum):
    """What a layer has a set of neurons for."""

    CHANNEL = auto()
    BAND = auto()
    WHOLE = auto()


class Layer(NamedTuple):
    """``sources`` are earlier layers, each with the time constant of its synapse (s), or 0."""

    extent: Extent
    size: int
    sources: tuple[tuple[str, float], ...] = ()


LAYERS = {
    "input": Layer(Extent.CHANNEL, INPUTS),
    "features": Layer(Extent.CHANNEL, 24, (("input", 0),)),
    "bands": Layer(Extent.BAND, 16, (("features", 0),)),
    "spectrum": Layer(Extent.WHOLE, 64, (("bands", 0),)),
    "syllable": Layer(Extent.WHOLE, 64, (("spectrum", 0), ("spectrum", 0.02), ("spectrum", 0.1))),
    "phrase": Layer(Extent.WHOLE, 64, (("syllable", 0), ("syllable", 0.06), ("syllable", 0.3))),
    "context": Layer(Extent.BAND, 8, (("bands", 0), ("phrase", 0), ("phrase", 0.5))),
    "mixed": Layer(Extent.CHANNEL, 24, (("features", 0), ("context", 0))),
    "judged": Layer(Extent.CHANNEL, 24, (("mixed", 0),)),
    "output": Layer(Extent.CHANNEL, OUTPUTS, (("judged", 0),)),
}
HIDDEN = list(LAYERS)[1:-1]


def weight_shapes() -> Iterator[tuple[str, tuple[int, ...]]]:
    """The name and shape of each array of weights, (from, to), and of each layer's biases."""
    for name, layer in list(LAYERS.items())[1:]:
        for number, (source, _) in enumerate(layer.sources):
            ends = LAYERS[source], layer
            dense = any(end.extent is Extent.WHOLE for end in ends)
            yield f"{name}.{number}", tuple(_count(end, 1) if dense else end.size for end in ends)
        yield f"{name}.bias", (layer.size,)


def band_shares(frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (channels, bands) that average channels into bands, and the (bands, channels) back."""
    spread = interpolation(BANDS, frequencies)
    # A band with no channel in it takes its neighbours'.
    pooled = spread.T * (frequencies[:, None] <= 1.05 * BANDS[-1])
    pooled += 1e-3 * interpolation(frequencies, BANDS)
    return pooled / pooled.sum(axis=0), spread


def interpolation(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The (known, wanted) matrix that interpolates linearly between frequencies."""
    return np.array([np.interp(wanted, known, row) for row in np.eye(len(known))])


def _count(layer: Layer, channels: int) -> int:
    copies = {Extent.CHANNEL: channels, Extent.BAND: len(BANDS), Extent.WHOLE: 1}
    return layer.size * copies[layer.extent]


class GateNetwork(FrameNetwork):
    """From (`INPUTS`, channels) to (`OUTPUTS`, channels), less the output's biases.

    Its neurons integrate and fire, without a leak, and may do so several times in a frame.
    """

    def __init__(self, frequencies: np.ndarray, weights: Weights) -> None:
        channels = len(frequencies)
        super().__init__("gate", INPUTS * channels, OUTPUTS * channels)
        self._channels, (self._pooling, self._spreading) = channels, band_shares(frequencies)
        ends: dict[str, Any] = {"input": self.input, "output": self.output}
        with self:
            for name in HIDDEN:
                ends[name] = self._population(name, weights[f"{name}.bias"]).neurons
            for name, layer in LAYERS.items():
                for number, (source, tau) in enumerate(layer.sources):
                    self._connect(ends, source, name, weights[f"{name}.{number}"], tau or None)

    def _population(self, name: str, bias: np.ndarray) -> nengo.Ensemble:
        size, rate = _count(LAYERS[name], self._channels), SPIKES / self.dt
        halfway = {"voltage": nengo.dists.Choice([0.5])}
        return nengo.Ensemble(
            size,
            1,
            neuron_type=nengo.SpikingRectifiedLinear(1 / rate, halfway),
            gain=np.full(size, rate),
            bias=rate * np.repeat(bias.astype(float), size // len(bias)),
            encoders=np.ones((size, 1)),
            eval_points=np.zeros((1, 1)),
            label=f"gate {name}",
        )

    def _connect(
        self, ends: dict[str, Any], source: str, target: str, matrix: np.ndarray, tau: float | None
    ) -> None:
        pre, post = ends[source], ends[target]
        extents = LAYERS[source].extent, LAYERS[target].extent
        if Extent.WHOLE in extents:
            nengo.Connection(pre, post, transform=matrix.T, synapse=tau)
            return
        if extents[0] is not extents[1]:
            shares = self._pooling if extents[1] is Extent.BAND else self._spreading
            regrouped = nengo.Node(size_in=len(matrix) * shares.shape[1], label=f"to {target}")
            nengo.Connection(pre, regrouped, transform=_shared(shares, len(matrix), True))
            pre = regrouped
        copies = post.size_in // matrix.shape[1]
        nengo.Connection(pre, post, transform=_shared(matrix, copies, False), synapse=tau)


def _shared(matrix: np.ndarray, copies: int, along_rows: bool) -> nengo.Convolution:
    """``matrix``, applied to each of so many columns of an array, or to each of its rows."""
    shape = (copies, len(matrix)) if along_rows else (len(matrix), copies)
    return nengo.Convolution(
        matrix.shape[1], shape, (1,), (1,), channels_last=along_rows, init=matrix[None]
    )
