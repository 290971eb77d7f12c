"""Locate recordings with NengoDL, in minibatches, on a GPU or the CPU. See docs/nengo-dl.md.

On a new device, start with --check. It needs no recordings, compares the device's spike counts with
the native engine's, and times several batch sizes.
"""

import argparse
import platform
import sys
import time
from importlib.metadata import version

import numpy as np

import nengo_binloc as binloc

SECONDS = 0.1  # of each sound in the check
MOST_MOVED = 0.005  # single precision can move a spike that only just happens


def timed(run, *arguments):
    started = time.perf_counter()
    return run(*arguments), time.perf_counter() - started


def check(localizer: binloc.Localizer, backend: binloc.DLBackend) -> bool:
    """Print a report, and return whether the spike counts agree."""
    network, native = localizer.network, binloc.get_backend("native")
    steps = network.frame * max(round(SECONDS * network.rate / network.frame), 1)
    rng, channels = np.random.default_rng(0), network.ears.size_in
    sounds = []
    for _ in range(backend.batch_size):  # one noise, with up to 0.3 ms between the microphones
        noise, lags = rng.normal(0, 0.05, steps), rng.uniform(0, 3e-4 * network.rate, channels)
        sounds.append(np.column_stack([np.roll(noise, round(lag)) for lag in lags]))
    native.run_batch(network, sounds[:1])  # loads its kernels
    expected, native_time = timed(native.run_batch, network, sounds)
    neurons = sum(cells.n_neurons for cells in network.all_ensembles)
    # Each back end draws its own membrane noise, so then only the totals can agree.
    noisy = any(getattr(cells.neuron_type, "noise", 0) for cells in network.all_ensembles)
    print(f"{localizer.model.name}, {neurons:,} neurons, on {backend.device}, XLA: {backend.xla}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("tensorflow", "nengo-dl"))
    print(f"{packages}, Python {platform.python_version()}, {platform.platform()}")
    print("batch  start (s)  seconds for a second of sound  spikes  counts that differ")
    worst, seconds = 0.0, steps * network.dt
    for size in sorted({1, min(4, backend.batch_size), backend.batch_size}):
        first = timed(backend.run_batch, network, sounds[:size])[1]
        heard, again = timed(backend.run_batch, network, sounds[:size])
        ours, theirs = (
            np.hstack([each[name].ravel() for each in counts for name in network.counters])
            for counts in (heard, expected[:size])
        )
        moved = abs(ours.sum() - theirs.sum()) if noisy else np.abs(ours - theirs).sum()
        share = moved / theirs.sum() if theirs.any() else np.inf
        worst, pace = max(worst, share), again / (size * seconds)
        print(f"{size:5} {first - again:10.1f} {pace:30.3f} {ours.sum():7.0f} {share:19.2%}")
    print(f"The native engine takes {native_time / (len(sounds) * seconds):.3f} s for a second.")
    most = 10 * MOST_MOVED if noisy else MOST_MOVED
    compared = "total counts of these noisy neurons" if noisy else "counts of each neuron and frame"
    verdict = "agree with" if worst <= most else "DO NOT agree with"
    print(f"The {compared} {verdict} the native engine's, to {most:.1%}.")
    return worst <= most


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="duplex", help="a name, or a saved model")
    parser.add_argument("recordings", nargs="*", help="sound files")
    parser.add_argument("--check", action="store_true", help="test and time the device")
    parser.add_argument("--device", default="gpu", help="gpu (the default), gpu:N or cpu")
    parser.add_argument("--batch-size", type=int, default=16, help="recordings in a minibatch")
    parser.add_argument("--no-xla", action="store_true", help="do not compile the graph")
    parser.add_argument("--head", default="kemar")
    parser.add_argument("--channels", type=int)
    args = parser.parse_intermixed_args()
    if not (args.recordings or args.check):
        parser.error("give a model and recordings, or --check")

    backend = binloc.DLBackend(args.device, batch_size=args.batch_size, xla=not args.no_xla)
    localizer = binloc.Localizer(args.head, args.model, backend, channels=args.channels)
    print(f"All neurons run in TensorFlow, on {backend.device}.", file=sys.stderr)
    if args.check and not check(localizer, backend):
        sys.exit("error: the check failed. Try --no-xla, and --device cpu, to find the cause.")
    for result in localizer.locate_many(args.recordings):
        print(f"{result.name}: {result.sources[0] if result.sources else 'no source'}")


if __name__ == "__main__":
    try:
        main()
    except binloc.BinlocError as error:
        sys.exit(f"error: {error}")
