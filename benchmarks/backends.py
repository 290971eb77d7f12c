"""The back ends side by side, on 0.1 s of white noise through a LISTEN head.

Run it as ``python benchmarks/backends.py [command] [quantisation] [xla] [--trials N]``.
NengoDL runs on TensorFlow's CPU device, and Loihi is its emulator.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from _trials import REPORTING, errors, find, head, print_table

import nengo_binloc as binloc

SUBJECT = REPORTING.heads[0]
BACKENDS = ("native", "nengo", "nengo-dl:cpu", "loihi:sim")
MODELS = [
    ("duplex", 8),
    ("duplex", 80),
    ("midbrain", 16),
    ("synchrony", 8),
    ("synchrony", 80),
    ("spacemap", 8),
    ("spacemap", 48),
]


def trials(count: int) -> list:
    return list(REPORTING.trials(head(SUBJECT), "noise", count=count, duration=0.1))


def errors_of(model: str, channels: int, backend: str, scenes: list) -> tuple[np.ndarray, int]:
    """Each trial's great-circle and lateral `errors`, and how many had none."""
    localizer = binloc.Localizer(head(SUBJECT), model, backend, channels=channels)
    results = localizer.locate_many([sound for sound, *_ in scenes])
    found = [errors(r, *scene[1:]) for r, scene in zip(results, scenes, strict=True)]
    return np.array(found), sum(not result.sources for result in results)


def cost(backend: str, file: Path) -> tuple[float, float, float]:
    """Wall time and CPU time in seconds, and peak memory in MB, of one `binloc locate`."""
    measured = find(f"heads/listen/IRC_{SUBJECT}_C_HRIR.mat")
    command = [Path(sys.executable).with_name("binloc"), "locate", file, "--head", measured]
    started = time.perf_counter()
    child = subprocess.Popen(
        [*command, "--channels", "8", "--backend", backend],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, used = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"binloc locate failed on {backend}.")
    return time.perf_counter() - started, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def command(count: int) -> None:
    """duplex with 8 channels on each back end."""
    scenes = trials(count)
    with tempfile.TemporaryDirectory() as folder:
        binloc.write_sound(file := Path(folder, "noise.wav"), scenes[0][0])
        cost("native", file)  # fills the caches
        # First, because a child's peak memory starts at its parent's.
        costs = {name: cost(name, file) for name in BACKENDS}
    header = ["back end", f"lateral error, {count} trials", "wall (s)", "CPU (s)", "memory (MB)"]
    rows = ([b, errors_of("duplex", 8, b, scenes)[0][:, 1].mean(), *costs[b]] for b in BACKENDS)
    print_table(header, rows)


def quantisation(count: int) -> None:
    """The emulator against the native engine, on the same trials: fewer with many channels."""

    def row(model: str, channels: int) -> list:
        scenes = trials(count if channels < 48 else max(count // 2, 2))
        (native, silent), (loihi, mute) = (
            errors_of(model, channels, backend, scenes) for backend in ("native", "loihi:sim")
        )
        whole = f"{native[:, 0].mean():.1f}, {loihi[:, 0].mean():.1f}"
        native, loihi = native[:, 1], loihi[:, 1]
        change = loihi - native
        difference = f"{change.mean():+.2f} ± {change.std(ddof=1) / np.sqrt(len(scenes)):.2f}"
        means = native.mean(), loihi.mean()
        return [model, channels, len(scenes), *means, difference, whole, f"{silent}, {mute}"]

    header = [
        "model",
        "channels",
        "trials",
        "native",
        "emulator",
        "difference ± s.e.",
        "great circle",
        "no answer",
    ]
    print_table(header, (row(*setting) for setting in MODELS))


def xla(_: int) -> None:
    """NengoDL with and without XLA. The best of three runs; the laminaris neurons are noisy."""
    from nengo_binloc.models.laminaris.network import learning_on_loihi

    def times(network: binloc.HearingNetwork, size: int, compiled: bool) -> list:
        steps = 10 * network.frame
        sounds = np.random.default_rng(0).normal(0, 0.05, (size, steps, 2))
        spent = []
        for _ in range(3):
            backend = binloc.DLBackend("cpu", xla=compiled)
            for given in (sounds[:, : network.frame], sounds):  # the first builds and compiles
                started = np.array([time.perf_counter(), time.process_time()])
                counts = backend.run_batch(network, given)
                spent.append([time.perf_counter(), time.process_time()] - started)
        first, running = np.min(spent[::2], axis=0), np.min(spent[1::2], axis=0)
        spikes = np.hstack([each.ravel() for item in counts for each in item.values()])
        return [(first - running / 10)[0], *running / (size * steps * network.dt), spikes]

    def row(name: str, network: binloc.HearingNetwork, size: int) -> list:
        plain, fast = times(network, size, False), times(network, size, True)
        pairs = [f"{a:.3g}, {b:.3g}" for a, b in zip(plain[:3], fast, strict=False)]
        even = max(fast[0] - plain[0], 0) / (plain[1] - fast[1])
        return [name, size, *pairs, f"{even:.2f}", int(np.abs(plain[3] - fast[3]).sum())]

    tiny = binloc.Localizer("mics:0.15", "spacemap-tiny").network
    times(tiny, 1, True)  # starts TensorFlow
    cases = [
        ("duplex", binloc.Localizer("kemar").network, 1),
        ("spacemap-tiny", tiny, 1),
        ("spacemap-tiny", tiny, 16),
        ("spacemap-small", binloc.Localizer("mics:0.15", "spacemap-small").network, 16),
        ("laminaris, learning", learning_on_loihi(2), 1),
    ]
    without_and_with = ["start (s)", "wall (s a second)", "CPU (s a second)"]
    header = ["model", "batch", *without_and_with, "pays after (s of sound)", "spikes that differ"]
    print_table(header, (row(*case) for case in cases))


if __name__ == "__main__":
    tables = {"command": command, "quantisation": quantisation, "xla": xla}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}; all by default")
    parser.add_argument("--trials", type=int, default=32)
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"there is no table {unknown.pop()!r}")
    for name in arguments.tables or tables:
        tables[name](arguments.trials)
