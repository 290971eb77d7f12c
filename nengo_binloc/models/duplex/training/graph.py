"""The gate and the likelihood in TensorFlow, and the loss that trains them together."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf

from nengo_binloc.models.duplex import likelihood
from nengo_binloc.models.duplex.cues import (
    HEAVIEST,
    MASK,
    ONSET_WEIGHT,
    SUBTRACTION,
    WEIGHTS,
    log_strength,
)
from nengo_binloc.models.duplex.gate import BANDS, HIDDEN, LAYERS, SPIKES, Extent
from nengo_binloc.models.duplex.training.examples import CUE_SCALE, INPUT_SCALE, Example
from nengo_binloc.readout.character import KINDS, STEADY
from nengo_binloc.scenes.truth import WINDOW_MATRIX, WINDOWS
from nengo_binloc.spiking.frame_network import FrameNetwork

_LATERAL_WIDTH, _SPHERE_WIDTH = np.radians([3.5, 6.0])  # of what counts as a source's direction
# The weights of losses beside the lateral angle's. The whole direction counts more with own ears.
_SPHERE, _OWN_SPHERE, _OWN, _MASKING, _SHARES, _RATES = 0.25, 1.0, 2.5, 0.004, 3.0, 0.02
_LONG = -5  # the own ears are judged in the windows from this one on, which last 0.6 s or more
_HELD = 0.8  # the share of the other losses' gradient that is kept from their tolerances
_NOT_PRIOR = np.tile(likelihood.Tolerances._fields[likelihood.CURVES : -1], 2) != "prior"
_HOPELESS = 1e-4  # the worth of any answer, so that one bad label does little harm
# Each length of window counts the same. Many sounds are short, so the very first frames count too.
_LENGTHS = np.r_[8, np.diff(WINDOWS[1:])[:, 0]]
# Then come the kinds, a voice first, and all of them together.
_ANSWER_WEIGHTS = np.outer(_LENGTHS / _LENGTHS.sum(), [1.5, 0.7, 0.5, 0.6]).astype("f")


class Setting(NamedTuple):
    """What a batch shares: its model's channels, and some of its candidate directions."""

    pooling: Any
    spreading: Any
    knots: Any
    share: Any
    shadow: Any
    phasors: Any
    levels: Any
    vectors: Any
    log_prior: Any
    voltages: Mapping[str, Any]  # of each hidden layer before each frame, from 0 to 1


class _NumPy:
    """The few NumPy functions that the likelihood uses."""

    exp, log, sqrt, arcsinh = map(staticmethod, (tf.exp, tf.math.log, tf.sqrt, tf.asinh))
    arctan, einsum = map(staticmethod, (tf.atan, tf.einsum))
    maximum, clip, reshape = map(staticmethod, (tf.maximum, tf.clip_by_value, tf.reshape))
    sum, max, take = map(staticmethod, (tf.reduce_sum, tf.reduce_max, tf.gather))

    @staticmethod
    def matmul(a: Any, b: Any) -> Any:
        return tf.tensordot(a, b, 1)


def _low_pass(x: Any, tau: float) -> Any:
    """Nengo's synapse, which answers a step late, on (..., frames, neurons)."""
    decay, steps = np.exp(-FrameNetwork.dt / tau), np.arange(x.shape[-2])
    lag = steps[:, None] - steps - 1
    response = np.where(lag >= 0, (1 - decay) * decay ** np.abs(lag), 0)
    return tf.einsum("st,...tn->...sn", np.where(response > 1e-9, response, 0).astype("f"), x)


def gate(weights: Mapping[str, Any], inputs: Any, setting: Setting) -> dict[str, Any]:
    """Each layer's output, (batch, channels or bands, frames, size) or (batch, frames, size).

    A neuron fires a whole number of times, from the voltage that it is given. Its gradient is that
    of its rate.
    """
    values = {"input": inputs}
    for name, layer in list(LAYERS.items())[1:]:
        current = tf.convert_to_tensor(weights[f"{name}.bias"])
        for number, (source, tau) in enumerate(layer.sources):
            x, matrix = values[source], weights[f"{name}.{number}"]
            x, extent = _low_pass(x, tau) if tau else x, LAYERS[source].extent
            if extent is layer.extent:
                current += tf.tensordot(x, matrix, 1)
            elif extent is Extent.WHOLE:
                current += tf.einsum(
                    "btn,nmk->bktm", x, tf.reshape(matrix, (matrix.shape[0], -1, len(BANDS)))
                )
            elif layer.extent is Extent.WHOLE:
                current += tf.einsum(
                    "bktn,nkm->btm", x, tf.reshape(matrix, (-1, len(BANDS), layer.size))
                )
            else:
                shares = setting.pooling if extent is Extent.CHANNEL else setting.spreading
                shares = tf.broadcast_to(tf.transpose(shares), (x.shape[0], *shares.shape[::-1]))
                current += tf.tensordot(tf.einsum("bkc,bctn->bktn", shares, x), matrix, 1)
        if name in HIDDEN:
            rate = tf.nn.relu(current)
            fired = tf.floor(rate * SPIKES + setting.voltages[name]) / SPIKES
            current = rate + tf.stop_gradient(fired - rate)
        values[name] = current
    return values


def window_sums(inputs: Any, outputs: Any, cues: Any) -> Any:
    """`cues.weigh`, added up: (batch, windows, kinds, 2, rows, channels)."""
    shares = tf.nn.softmax(outputs[..., :WEIGHTS])
    free = tf.sigmoid(outputs[..., MASK, None]) * tf.exp(log_strength(inputs[..., None]))
    free *= shares**2
    logarithms = outputs[..., WEIGHTS:ONSET_WEIGHT], outputs[..., ONSET_WEIGHT, None]
    ongoing, onset = (tf.exp(tf.minimum(x, HEAVIEST)) for x in logarithms)
    heard, with_onset = cues[..., 0, :1], cues[..., 1, :1]
    squares = [shares * x**2 for x in (free * heard, ongoing * heard + onset * with_onset)]
    ongoing, onset, free = shares * ongoing, shares * onset, shares * free
    subtracted = tf.sigmoid(outputs[..., SUBTRACTION:]) * heard
    background = -ongoing * subtracted * (np.array(KINDS) != STEADY).astype("f")

    def added(factors: Any, cues: Any) -> Any:
        shape = *cues.shape[:2], len(WINDOW_MATRIX.T), -1
        factors, cues = (tf.reshape(x, (*shape, x.shape[-1])) for x in (factors, cues))
        segments = tf.matmul(factors, cues, transpose_a=True)
        return tf.einsum("ws,bcskr->bwkrc", WINDOW_MATRIX, segments)

    in_a_room = added(tf.stack([ongoing, onset, background], axis=-2), cues)
    sums = tf.stack([added(free, cues[..., 0, :]), in_a_room], axis=3)
    squared = tf.stack([added(x, tf.ones_like(heard)) for x in squares], axis=3)
    sums = tf.concat([squared, sums], axis=4)
    return tf.pad(sums, [(0, 0)] * 4 + [(1, 0), (0, 0)])  # the loudness plays no part


def _held(x: Any, share: Any) -> Any:
    """The same, but without this ``share`` of its gradient."""
    return x + (tf.stop_gradient(x) - x) * share


def _normalised(logarithms: Any) -> Any:
    """Chances for (..., hypotheses, directions)."""
    return tf.exp(logarithms - tf.reduce_logsumexp(logarithms, (-2, -1), keepdims=True))


def losses(weights: Mapping[str, Any], batch: Example, setting: Setting) -> dict[str, Any]:
    """The parts of the loss, which are to be added."""
    values = gate(weights, tf.cast(batch.inputs, tf.float32) / INPUT_SCALE, setting)
    sums = window_sums(
        values["input"], values["output"], tf.cast(batch.cues, tf.float32) / CUE_SCALE
    )
    sums = tf.concat([sums, tf.reduce_sum(sums, 2, keepdims=True)], 2)
    own = np.arange(likelihood.HYPOTHESES) < likelihood.OWN

    def logarithms(sums: Any, held: float) -> tuple[likelihood.Observation, Any, Any]:
        curves = _held(weights["curves"], (held * own[:, None]).astype("f"))
        constants = _held(weights["constants"], (held * own * _NOT_PRIOR[:, None]).astype("f"))
        fixed = setting.knots, setting.share, setting.shadow
        seen = likelihood.observe(
            sums, likelihood.Tolerances.of(curves, constants, *fixed, _NumPy), _NumPy
        )
        phase, level = likelihood.log_likelihoods(seen, setting.phasors, setting.levels, _NumPy)
        return seen, phase + setting.log_prior, phase + setting.log_prior + level

    # Scenes in rooms must not shape the sum for a free field, and the "own" loss has most say in
    # its tolerances. It would otherwise turn into one more sum for rooms, which most scenes are in.
    (free, room), echoes = tf.unstack(sums, axis=3), 1 - batch.exact
    free = _held(free, echoes[:, None, None, None, None])
    seen, phase, joint = logarithms(tf.stack([free, room], axis=3), _HELD)
    presence = tf.reduce_logsumexp(phase, (-2, -1))
    presence += likelihood.prior_odds(seen, weights["presence"], _NumPy)
    joint = _normalised(joint)
    # The first hypotheses are only for the model's own ears without echoes.
    apt = tf.einsum("bwkhd,bh->bwkd", joint, 1 - echoes[:, None] * own.astype("f"))
    alone = _normalised(logarithms(sums[:, _LONG:, -1], 0.0)[2][..., : likelihood.OWN, :])

    def on_the_axis(vectors: Any) -> Any:  # the scale of a sphere's time differences
        return (vectors[..., 1] + tf.asin(tf.clip_by_value(vectors[..., 1], -1.0, 1.0))) / 2

    aside = on_the_axis(batch.vectors)[..., None] - on_the_axis(setting.vectors)
    cosines = tf.einsum("bsx,dx->bsd", batch.vectors, setting.vectors)
    lateral, sphere = (
        tf.exp(-((aside / _LATERAL_WIDTH) ** 2) / 2),
        tf.exp((cosines - 1) / _SPHERE_WIDTH**2),
    )

    found, nothing, anywhere = batch.worth[..., :-2], batch.worth[..., -2], batch.worth[..., -1]

    def loss(posterior: Any, nearness: Any) -> Any:
        near = tf.einsum("bwkd,bsd->bwks", posterior, nearness)
        worth = tf.sigmoid(presence) * (tf.reduce_sum(near * found, -1) + anywhere)
        worth += tf.sigmoid(-presence) * nothing
        return -tf.einsum("bwk,wk->b", tf.math.log(worth + _HOPELESS), _ANSWER_WEIGHTS)

    # A right lateral angle is worth a little, since another's ears allow no more.
    whole = loss(apt, 0.98 * sphere + 0.02 * lateral)
    hits = tf.einsum("bwhd,bsd,bws->bw", alone, sphere, found[:, _LONG:, -1])
    audible = batch.exact[:, None] * (1 - nothing[:, _LONG:, -1])
    shares = tf.cast(batch.shares, tf.float32) / 127
    told = tf.nn.log_softmax(values["output"][..., :WEIGHTS])
    return {
        "lateral": tf.reduce_mean(loss(tf.reduce_sum(joint, -2), lateral)),
        "sphere": tf.reduce_mean(whole * (_SPHERE + (_OWN_SPHERE - _SPHERE) * batch.exact)),
        "own": -_OWN * tf.reduce_mean(audible * tf.math.log(hits + _HOPELESS)),
        "masking": _MASKING * tf.reduce_mean(values["output"][..., MASK] ** 2),
        "shares": -_SHARES * tf.reduce_sum(shares * told) / tf.reduce_sum(shares),
        "rates": _RATES * sum(tf.reduce_mean(values[name] ** 2) for name in HIDDEN),
    }
