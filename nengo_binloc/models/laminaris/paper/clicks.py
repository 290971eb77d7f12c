"""The paper's second measure of a best delay: the latencies to a click in each ear alone."""

from dataclasses import dataclass

import nengo
import numpy as np

from nengo_binloc.frontend.gammatone import GammatoneBank
from nengo_binloc.models.laminaris.network import Afferents, Laminaris, noise_in_band
from nengo_binloc.models.laminaris.params import RATE, LaminarisParams
from nengo_binloc.models.laminaris.readout import listen

_APART = RATE // 50  # steps between clicks: ten of the fibres' time constants
_CLICKS = 25  # to each ear
_PEAK = 10.0  # of a click in the neuron's channel, over the RMS of the noise that it was reared in


@dataclass(frozen=True)
class ClickTest:
    """Neurons of one frequency, whose weights are used as they are."""

    afferents: Afferents
    params: LaminarisParams
    seed: int


def click_delays(test: ClickTest) -> dict[str, np.ndarray]:
    """Each neuron's median first-spike latency to the left ear's clicks, less that to the right's.

    The result is in ``periods``, and NaN for a neuron that misses most of an ear's clicks.
    """
    frequency, click = test.afferents.frequencies[0], np.eye(_APART, 1)
    ringing = GammatoneBank([frequency], RATE).process(click.repeat(2, axis=1))
    train = np.tile(_PEAK * noise_in_band(frequency) / ringing.max() * click, (_CLICKS, 1))
    with Laminaris(test.afferents, test.params, learn=False, seed=test.seed) as network:
        probe = nengo.Probe(network.cells.neurons)
    with listen(network, [train * ear for ear in np.eye(2)]) as sim:
        fired = sim.data[probe].reshape(2, _CLICKS, _APART, -1) > 0
    latency = np.median(np.where(fired.any(axis=2), fired.argmax(axis=2), np.inf), axis=1)
    left, right = np.where(np.isfinite(latency), latency / RATE, np.nan)
    return {"periods": (left - right) * frequency}
