"""Run exported NIR graphs in Norse and snnTorch, and compare their spikes with the native engine's.

`make nir-check` runs this. It exports in the package's own environment, and calls itself with the
Python of another, which has PyTorch and none of this package.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

AZIMUTHS = [-60, -15, 5, 35, 50]
# The model, the tool, its step if that is fixed, and whether each spike must be the same.
CASES = [
    ("spacemap-gated", "norse", None, False),
    ("spacemap-tiny", "norse", None, True),
    ("spacemap-tiny", "snntorch", 1e-4, True),
    ("spacemap-small", "norse", None, False),
]


def simulate(tool, folder):
    """In the other environment: from inputs.npy, (steps, sounds, inputs), to outputs.npy."""
    import nir
    import torch

    graph, outputs = nir.read(folder / "model.nir"), []
    if tool == "norse":
        import norse.torch

        dt = json.loads((folder / "export.json").read_text())["dt"]
        module = norse.torch.from_nir(graph, dt=dt)
    else:
        from snntorch.import_nir import import_from_nir

        module = import_from_nir(graph)
    with torch.no_grad():
        state = None
        for spikes in torch.from_numpy(np.load(folder / "inputs.npy")):
            output, state = module(spikes.float(), state)
            outputs.append(output.numpy())
    np.save(folder / "outputs.npy", outputs)


def compare(python):
    import nengo_binloc as binloc

    head, failed = binloc.load_head("mics:0.15"), False
    print("| Model | Tool | Azimuth | Our spikes | Theirs | That differ | Our peak | Theirs |")
    print("|---" * 8 + "|")
    for model, tool, dt, exact in CASES:
        localizer = binloc.Localizer(head, model)
        seconds = 2.0 if model == "spacemap-gated" else 0.2
        voices = (binloc.speech_like(seconds, 44100, seed) for seed in range(len(AZIMUTHS)))
        sounds = [binloc.render(v, head, a, snr=20) for v, a in zip(voices, AZIMUTHS, strict=True)]
        with tempfile.TemporaryDirectory() as folder:
            localizer.export(folder, "nir", dt=dt)
            samples = json.loads(Path(folder, "export.json").read_text())["samples_per_step"]
            np.save(f"{folder}/inputs.npy", np.stack(list(map(localizer.nir_input, sounds)), 1))
            subprocess.run([python, __file__, tool, folder], check=True, stdout=subprocess.DEVNULL)
            outputs = np.load(f"{folder}/outputs.npy").swapaxes(0, 1) > 0
        for sound, azimuth, theirs in zip(sounds, AZIMUTHS, outputs, strict=True):
            spikes, ours = localizer.spikes(sound)["map"], np.zeros_like(theirs)
            steps = np.rint(spikes.times * localizer.network.rate).astype(int) // samples - 1
            ours[steps[steps < len(ours)], spikes.neurons[steps < len(ours)]] = 1
            reading, differ = localizer.model.direction_map(), int(np.sum(ours != theirs))
            counts = [each.sum(axis=0)[: len(reading.directions)] for each in (ours, theirs)]
            peaks = [f"{each.argmax()}: {reading.peak(each)[0]:.1f}°" for each in counts]
            cells = model, tool, azimuth, ours.sum(), theirs.sum(), differ, *peaks
            print("| " + " | ".join(map(str, cells)) + " |", flush=True)
            failed |= (
                not ours.any() or counts[0].argmax() != counts[1].argmax() or (exact and differ > 0)
            )
    return failed


if __name__ == "__main__":
    if len(sys.argv) == 3:
        simulate(sys.argv[1], Path(sys.argv[2]))
    else:
        sys.exit(int(compare(sys.argv[1])))
