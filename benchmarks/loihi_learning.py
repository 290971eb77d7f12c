"""STDP and ReSuMe on the Loihi emulator, beside the native engine's floating point.

``python benchmarks/loihi_learning.py [laminaris] [resume] [lso] [map]``. It needs no data, and
takes about ten minutes. ``--first-seed`` moves all the seeds; those from 100 were used in design.
"""

import argparse
import contextlib
import io
import runpy
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from _trials import print_table

import nengo_binloc as binloc
from nengo_binloc.models.lso.params import AZIMUTHS
from nengo_binloc.models.lso.readout import busiest

EXAMPLES = Path(__file__).parents[1] / "examples"
BACKENDS = ("native", "loihi")


def wrapped(periods: np.ndarray) -> np.ndarray:
    return np.abs((periods + 0.5) % 1 - 0.5)


def laminaris(first: int) -> None:
    """Twelve neurons hear 20 s of noise, each with its own ITD."""
    params = replace(binloc.LaminarisParams.periodic(), refractory=0.31e-3)
    frequencies = np.repeat([2000.0, 4000.0, 6000.0], 4)
    itds = np.random.default_rng(first).integers(-30, 31, 12) * 5e-6
    reared = {"untrained": binloc.Afferents.draw(frequencies, params, seed=first)}
    for backend in BACKENDS:
        noise = binloc.binaural_noise(20, correlated=True, seed=first)
        reared[backend] = binloc.develop(
            reared["untrained"], noise, params, itds=itds, seed=first, backend=backend
        )
    best = {
        name: binloc.measure_tuning(each, params, seed=first + 1, mean_rate=150).best_delays
        for name, each in reared.items()
    }

    def row(name: str) -> list:
        turns = np.exp(2j * np.pi * frequencies[:, None, None] * reared[name].delays)
        left, right = np.sum(reared[name].weights * turns, axis=2).T
        phases = np.angle(left * right.conj()) / (2 * np.pi)
        apart = (best[name] - best["native"]) * frequencies
        errors = phases - itds * frequencies, (best[name] - itds) * frequencies, apart
        means = [f"{np.mean(wrapped(each)):.3f}" for each in errors]
        return [name, *means, int(np.sum(np.abs(apart) < 0.5))]

    phase_errors = ["weights' phase error", "best delays'", "from the native best delays"]
    print_table(["weights", *phase_errors, "of 12, on the same peak"], map(row, reared))


def example(name: str, *arguments: object) -> dict:
    command = mock.patch.object(sys, "argv", [name, *map(str, arguments)])
    with command, contextlib.redirect_stdout(io.StringIO()):
        return runpy.run_path(str(EXAMPLES / name))


def resume(first: int) -> None:
    """examples/resume.py, with 20 seeds."""

    def miss(backend: str, seed: int) -> float:
        found = example("resume.py", "--backend", backend, "--seed", seed)
        ours, desired = np.flatnonzero(found["spikes"][-1]), np.flatnonzero(found["desired"])
        return np.abs(ours - desired).max() if len(ours) == len(desired) else np.inf

    misses = {b: np.array([miss(b, seed) for seed in range(first, first + 20)]) for b in BACKENDS}
    rows = ([name, int(sum(each == 0)), int(sum(each <= 2))] for name, each in misses.items())
    print_table(["back end", "of 20, exact", "within 2 ms"], rows)


def lso(first: int) -> None:
    """Wall's output neurons at three frequencies, in 10 new trials at each of 13 azimuths."""
    frequencies, truth = [5000, 10000, 15000], np.tile(AZIMUTHS, 10)
    table = binloc.GainTable.from_head(binloc.load_head("kemar"), frequencies=frequencies)

    def row(frequency: int, name: str) -> list:
        params = binloc.LSOParams(epochs=0) if name == "untrained" else None
        backend = name if name in BACKENDS else "native"
        options = {"nerve": "poisson", "seed": first, "backend": backend}
        trained = binloc.LSOClassifier.train(table, frequency, params, **options)
        counts = trained.respond(table.level_differences(truth, frequency), first)
        errors = np.abs(busiest(counts, AZIMUTHS) - truth)
        return [frequency, name, f"{np.mean(errors == 0):.0%}", f"{np.mean(errors <= 10):.0%}"]

    rows = (row(f, name) for f in frequencies for name in ("untrained", *BACKENDS))
    print_table(["frequency (Hz)", "weights", "exact", "within 10°"], rows)


def relearned_map(first: int) -> None:
    """examples/relearn_map.py, with 3 seeds: the mean error in degrees."""

    def row(backend: str) -> list:
        runs = (("relearn_map.py", "--backend", backend, "--seed", first + n) for n in range(3))
        errors = np.mean([example(*run)["errors"] for run in runs], axis=0)
        return [backend, errors[0], errors[10:15].mean(), errors[15], errors[25:].mean()]

    header = ["back end", "round 1", "rounds 11 to 15", "round 16, moved", "rounds 26 to 30"]
    print_table(header, map(row, BACKENDS))


if __name__ == "__main__":
    tables = {"laminaris": laminaris, "resume": resume, "lso": lso, "map": relearned_map}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}; all by default")
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"there is no table {unknown.pop()!r}")
    warnings.filterwarnings("ignore", "On Loihi, the")  # what each rule was rounded to
    for name in arguments.tables or tables:
        tables[name](arguments.first_seed)
