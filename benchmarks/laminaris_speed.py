"""How much faster the native engine runs a learning laminaris network than `nengo.Simulator`.

Run it on an idle machine: ``python benchmarks/laminaris_speed.py``.
"""

import json
import time
from typing import Any

import nengo
import numpy as np

from nengo_binloc.backends.native.simulator import Simulator
from nengo_binloc.models.laminaris.network import Afferents, Laminaris
from nengo_binloc.models.laminaris.params import RATE
from nengo_binloc.spiking.processes import SoundSource

_WARM_UP = 0.02  # s of model time, in which the kernels are loaded
_REPEATS = 3


def _cost(simulator: Any, network: Laminaris, duration: float) -> float:
    """Seconds on the clock per second of model time, without the build: the best of a few runs."""
    with simulator(network, dt=network.dt, progress_bar=False) as sim:
        sim.run(_WARM_UP)
        times = []
        for _ in range(_REPEATS):
            start = time.perf_counter()
            sim.run(duration)
            times.append(time.perf_counter() - start)
    return min(times) / duration


def laminaris_speed(
    neurons: int = 1, native_duration: float = 3.0, nengo_duration: float = 0.1
) -> dict[str, float]:
    """Both simulators on one network: ``neurons`` at 4 kHz, their 500 fibres, and STDP."""
    noise = np.random.default_rng(0).standard_normal((RATE, 2))
    with Laminaris(Afferents.draw([4000] * neurons)) as network:
        source = nengo.Node(SoundSource(noise, RATE, loop=True))
        nengo.Connection(source, network.ears, synapse=None)
    native = _cost(Simulator, network, native_duration)
    reference = _cost(nengo.Simulator, network, nengo_duration)
    return {
        "neurons": neurons,
        "native_seconds_per_second": native,
        "nengo_seconds_per_second": reference,
        "speedup": reference / native,
    }


def main() -> None:
    for neurons in (1, 10):
        print(json.dumps({name: round(x, 3) for name, x in laminaris_speed(neurons).items()}))


if __name__ == "__main__":
    main()
