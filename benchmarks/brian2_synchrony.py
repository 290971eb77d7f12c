"""The synchrony network in Brian2, for brian2_speed.py, which runs this in Brian2's environment.

Usage: ``python brian2_synchrony.py FOLDER CORES``. It reads network.npz, and writes brian2.npz.
"""

import sys
import time
from pathlib import Path

import brian2 as b2
import brian2hears as hears
import numpy as np

_MEMBRANE = "dv/dt = ({input} - v) / tau + noise * sqrt(2 / tau) * xi : 1"


def cochlea(spec: dict, rate: b2.Quantity) -> tuple[np.ndarray, float]:
    """Both ears' channels, rectified and compressed, and the seconds that they took.

    brian2hears cannot run inside a standalone program, so it runs first.
    """
    channels = len(spec["frequencies"])
    ears = hears.RestructureFilterbank(hears.Sound(spec["ears"], samplerate=rate), channels)
    bank = hears.Gammatone(ears, np.tile(spec["frequencies"], 2) * b2.Hz)
    bank.process(buffersize=512)  # compiles its filter
    start = time.perf_counter()
    drive = np.cbrt(spec["level"] * np.maximum(bank.process(buffersize=512), 0))
    return drive, time.perf_counter() - start


def neurons(spec: dict, drive: np.ndarray, folder: Path) -> dict:
    """Each neuron's spike count, and the seconds that the compiled program's main loop took."""
    b2.set_device("cpp_standalone", directory=str(folder / "standalone"))
    b2.prefs.core.default_float_dtype = np.float32
    dt = b2.defaultclock.dt = b2.second / float(spec["rate"])
    b2.seed(0)
    np.seterr(over="ignore")  # Brian2's own check compares float32 voltages with 1e50
    shared = {name: float(spec[name]) for name in ("noise", "threshold", "jump")}
    shared["cochlea"] = b2.TimedArray(drive, dt)
    firing = {"threshold": "v > threshold", "reset": "v = 0", "method": "euler"}
    encoders = b2.NeuronGroup(
        len(spec["gain"]),
        _MEMBRANE.format(input="gain * cochlea(t, channel)")
        + " (unless refractory)\ngain : 1 (constant)\nchannel : integer (constant)",
        refractory=(int(spec["pause"]) + 1) * dt,  # Brian2 counts the spike's own step
        namespace={**shared, "tau": float(spec["tau"]) * b2.second},
        **firing,
    )
    encoders.gain, encoders.channel = spec["gain"], spec["channel"]
    detectors = b2.NeuronGroup(
        int(spec["post"].max()) + 1,
        _MEMBRANE.format(input="0"),
        namespace={**shared, "tau": float(spec["detector_tau"]) * b2.second},
        **firing,
    )
    # By default a spike would leak for one step before the threshold is tested.
    detectors.set_event_schedule("spike", when="after_synapses")
    encoders.v = detectors.v = "threshold * rand()"
    synapses = b2.Synapses(encoders, detectors, on_pre="v += jump", namespace=shared)
    synapses.connect(i=spec["pre"], j=spec["post"])
    synapses.delay = spec["delay_steps"] * dt
    counters = [b2.SpikeMonitor(group, record=False) for group in (encoders, detectors)]
    b2.Network(encoders, detectors, synapses, counters).run(len(drive) * dt, namespace={})
    return {
        "encoders": counters[0].count[:],
        "detectors": counters[1].count[:],
        "neuron_seconds": b2.device._last_run_time,
    }


def main(folder: Path, cores: int) -> None:
    b2.prefs.devices.cpp_standalone.openmp_threads = cores if cores > 1 else 0
    spec = dict(np.load(folder / "network.npz"))
    drive, seconds = cochlea(spec, float(spec["rate"]) * b2.Hz)
    np.savez(folder / "brian2.npz", cochlea_seconds=seconds, **neurons(spec, drive, folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
