"""Adam (Kingma and Ba, 2015), in terms in which all of a gate's weights are of the same size."""

from collections.abc import Sequence

import numpy as np

from nengo_binloc.models.spacemap.gated.design import GATE, MAPS, PHASES, decays, heard_by
from nengo_binloc.models.spacemap.gated.training.gradient import Gradient
from nengo_binloc.models.spacemap.gated.weights import shapes
from nengo_binloc.models.spacemap.gated.wiring import Arrays

_MOMENTUM, _MEMORY = 0.9, 0.995
_IDLE = 0.015  # spikes in a period, below which a neuron learns too little, and is woken
_SLOWEST_SUM = 0.98  # a current that lasts longer would swamp a level with its count of changes
_CHANGE, _BUSTLE = 0.4, 0.3  # of a current, for each step of level and each spike in a period


def _basis(key: str, shape: tuple[int, ...]) -> np.ndarray:
    """(neurons, features, inputs): a channel's weights are sums of these rows."""
    if " to " not in key:
        name = key.rpartition(" ")[0]
        kept, lasting = decays(name, 1)
        size = 0.3 / (1 - kept) if key.endswith("bias") else 0.1 * (1 - lasting[0])
        return size * np.eye(shape[-1])[None]
    source, name = key.split(" to ")
    share = 1 - decays(name, shape[1])[1][:, None, None]
    if source == "level encoders":
        change, bustle = np.kron(np.eye(3), [1, -1]), np.kron(np.eye(3), [1, 1])
        summed = _BUSTLE * share * (share > 1 - _SLOWEST_SUM) * bustle
        return np.concatenate([_CHANGE * share**0.2 * change, summed], axis=1)
    # Which phase it is must not matter, or the gate would prefer some directions.
    pooled = {"phases": np.tile(np.eye(2), PHASES), "new phases": np.ones((1, PHASES))}
    return share * pooled.get(source, np.eye(shape[2]) * min(1, 4 / np.sqrt(shape[2])))


_BASES = {key: _basis(key, shape).astype(np.float32) for key, shape in shapes()}


def _as_weights(key: str, features: np.ndarray) -> np.ndarray:
    return np.squeeze(features[..., None, :] @ _BASES[key], -2)


def untrained(generator: np.random.Generator) -> Arrays:
    """Random weights, which are alike in all channels, with the gates mostly open."""
    weights = {}
    for key, shape in shapes():
        if " to " in key:
            drawn = generator.normal(0, 0.25, (1, shape[1], _BASES[key].shape[1]))
            weights[key] = _as_weights(key, drawn * (0.3 if key.endswith("gate") else 1))
        else:
            weights[key] = np.ones(shape)
        weights[key] = np.broadcast_to(weights[key], shape).astype(np.float32)
    for name in MAPS:
        weights[f"{name} gains"][:] = np.array([[0.2], [0.1]]) * (1 - decays(name, 1)[1])
    return weights


class Adam:
    """Changes ``weights`` in place. Each channel takes its own step, and one that all share.

    A neuron's bias moves against its weights, so that they leave its mean input as it is.
    """

    def __init__(self, weights: Arrays) -> None:
        self.weights, self._steps, self._rates = weights, 0, Arrays()
        self._moments: dict[tuple[str, bool], np.ndarray] = {}

    def step(self, gradients: Sequence[Gradient], size: float) -> None:
        """Take a step of that ``size`` against the sum of the ``gradients``."""
        self._steps += 1
        slopes = {key: np.sum([each.slopes[key] for each in gradients], 0) for key in self.weights}
        for name in gradients[0].rates.keys() - MAPS:
            usual = self._rates.setdefault(name, gradients[0].rates[name])
            usual += 0.05 * (np.mean([each.rates[name] for each in gradients], axis=0) - usual)
        for name, layer in GATE.items():
            bias, (kept, lasting) = f"{name} bias", decays(name, layer.size)
            for source in layer.sources:
                key, heard = f"{source} to {name}", self._rates[source][heard_by(name, source)]
                usual = heard[:, None] / (1 - lasting[:, None]) / (1 - kept)
                change = self._move(key, slopes[key] - slopes[bias] * usual, size, layer.local)
                self.weights[bias] -= np.sum(change * usual, axis=2, keepdims=True)
            self._move(bias, slopes[bias], size, layer.local)
            idle = self._rates[name].reshape(-1, layer.size, 1) < _IDLE
            self.weights[bias] += size * idle
        for key in (f"{name} gains" for name in MAPS):
            self._move(key, slopes[key], size, False)

    def _move(self, key: str, slopes: np.ndarray, size: float, shared: bool) -> np.ndarray:
        own = np.squeeze(_BASES[key] @ slopes[..., None], -1)
        direction = self._direction((key, False), own)
        if shared:
            direction = direction / 2 + self._direction((key, True), own.sum(axis=0, keepdims=True))
        change = -size * _as_weights(key, direction).reshape(slopes.shape)
        self.weights[key] += change
        return change

    def _direction(self, key: tuple[str, bool], slopes: np.ndarray) -> np.ndarray:
        mean, square = self._moments.setdefault(key, np.zeros((2, *slopes.shape), np.float32))
        mean += (1 - _MOMENTUM) * (slopes - mean)
        square += (1 - _MEMORY) * (slopes**2 - square)
        size = np.sqrt(square / (1 - _MEMORY**self._steps)) + 1e-12
        return mean / (1 - _MOMENTUM**self._steps) / size
