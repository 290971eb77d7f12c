"""The synchrony network, 80 channels x 187 directions, on the native engine and in Brian2.

Brian2 needs an environment of its own, and a C++ compiler:

    python3 -m venv .venv-brian2
    .venv-brian2/bin/pip install "numpy<2.4" brian2 brian2hears setuptools
    python benchmarks/brian2_speed.py

Only the simulation is timed: no building, no compiling. Run it on an idle machine: our side is
timed on the clock, and Brian2's compiled program reports its own time.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import nengo_binloc as binloc
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.models.synchrony.network import AssemblyNetwork
from nengo_binloc.models.synchrony.paper.bench import LISTEN_GRID, on_grid

BRIAN2_PYTHON = Path(__file__).parents[1] / ".venv-brian2/bin/python"
_SAME_RATES = 0.05  # relative difference
_SAME_ASSEMBLIES = 0.95  # correlation
_REPEATS = 15


def _native(network: AssemblyNetwork, ears: np.ndarray, threads: int) -> tuple[dict, float]:
    """Each neuron's spike count, and the best of a few times."""
    session, times = NativeBackend(threads).open(network), []
    for _ in range(_REPEATS):
        session.reset()
        start = time.perf_counter()
        counts = session.run(ears)
        times.append(time.perf_counter() - start)
    return {name: frames.sum(axis=0) for name, frames in counts.items()}, min(times)


def _brian2(
    network: AssemblyNetwork, frequencies: np.ndarray, ears: np.ndarray, python: Path, cores: int
):
    """Hand Brian2 the network's own wiring, and the sound and the gain from the gain control."""
    params, into = network.settings, {c.post_obj: c.transform for c in network.connections}
    drive, synapses = into[network.encoders.neurons], into[network.detectors.neurons]
    numbers = ("tau", "detector_tau", "noise", "threshold", "jump")
    level = network.level.output.make_block_step(network.dt, None, 1)(ears)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            Path(folder, "network.npz"),
            ears=level[:, :2],
            level=level[:, 2:],
            rate=network.rate,
            frequencies=frequencies,
            channel=drive.pre,
            gain=drive.weights,
            pause=params.encoder().per_step(network.dt)[3],
            pre=synapses.pre,
            post=synapses.post,
            delay_steps=synapses.delay_steps(network.dt),
            **{name: getattr(params, name) for name in numbers},
        )
        script = Path(__file__).with_name("brian2_synchrony.py")
        subprocess.run([python, script, folder, str(cores)], check=True, stdout=sys.stderr)
        return dict(np.load(Path(folder, "brian2.npz")))


def brian2_speed(
    duration: float = 0.3, python: Path = BRIAN2_PYTHON, cores: int = 1
) -> dict[str, float]:
    """Seconds per second of sound, and firing rates in Hz. Fails if the two sides disagree."""
    head = on_grid(binloc.load_head("kemar"), LISTEN_GRID)
    localizer = binloc.Localizer(head, "synchrony")
    network, frequencies = localizer.network, localizer.model.frequencies
    steps = round(duration * network.rate / network.frame) * network.frame
    ears = binloc.render(binloc.white_noise(2 * duration, network.rate), head, 45).samples[:steps]
    theirs, duration = _brian2(network, frequencies, ears, python, cores), steps / network.rate
    ours, seconds = _native(network, ears, cores)
    peer = float(theirs["neuron_seconds"] + theirs["cochlea_seconds"])
    figures = {
        "neurons": network.n_neurons,
        "brian2_seconds_per_second": peer / duration,
        "native_seconds_per_second": seconds / duration,
        "speedup": peer / seconds,
    }
    for name in ("encoders", "detectors"):
        rates = [float(side[name].mean()) / duration for side in (ours, theirs)]
        figures[f"native_{name}_hz"], figures[f"brian2_{name}_hz"] = rates
        if not abs(rates[0] - rates[1]) < _SAME_RATES * rates[1]:
            raise RuntimeError(f"The {name} fire at {rates[0]:g} Hz, in Brian2 at {rates[1]:g} Hz.")
    assemblies = [side["detectors"].reshape(-1, len(head)).sum(axis=0) for side in (ours, theirs)]
    alike = float(np.corrcoef(assemblies)[0, 1])
    if not alike > _SAME_ASSEMBLIES:
        raise RuntimeError(f"The assemblies' counts correlate with Brian2's by only {alike:.2f}.")
    return {**figures, "assembly_correlation": alike}


def main() -> None:
    if not BRIAN2_PYTHON.exists():
        sys.exit(f"{BRIAN2_PYTHON} is missing.\n\n{__doc__}")
    print(json.dumps({name: round(x, 3) for name, x in brian2_speed().items()}, indent=1))


if __name__ == "__main__":
    main()
