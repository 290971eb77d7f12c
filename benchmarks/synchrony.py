"""The figures of docs/goodman-brette.md, and the cost of the networks.

    python benchmarks/synchrony.py speed      time and memory of the largest networks (idle machine)
    python benchmarks/synchrony.py accuracy   `locate` and `train`, as a user calls them
    python benchmarks/synchrony.py heads      `locate` on several heads, for noise and high tones

The last two need measured data.
"""

import json
import multiprocessing
import re
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from _trials import REPORTING, head, print_table

import nengo_binloc as binloc
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.evaluation.metrics import score
from nengo_binloc.models.synchrony.network import LearningNetwork
from nengo_binloc.models.synchrony.paper.bench import LISTEN_GRID, on_grid

_TRIALS = 94
_ROOM_STEP = 3  # every third of the room's 37 azimuths: 15 degrees apart
_HEADS = ["1002", "1003", "1005", "kemar", "cipic/hrir_final.mat", "sofa/FHK_HRIR_L2354.sofa"]
_HIGH_TONES = np.geomspace(2500, 5000, 12)  # Hz


def peak_megabytes(status: str) -> float:
    """From Linux's status of a process; ``getrusage`` would count its parent's peak too."""
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024


def _one_second(name: str) -> dict[str, float]:
    kemar, params = on_grid(head("kemar"), LISTEN_GRID), binloc.SynchronyParams()
    if name == "learning":
        network = LearningNetwork(params, params.frequencies())
    else:
        network = binloc.Localizer(kemar, name).network
    ears = binloc.render(binloc.white_noise(1, network.rate), kemar, 45).samples[: network.rate]
    session = NativeBackend().open(network)
    session.run(ears[: network.frame])  # loads the kernels
    start, cpu = time.perf_counter(), time.process_time()
    session.run(ears)
    return {
        "detectors": network.detectors.n_neurons,
        "seconds": time.perf_counter() - start,
        "cpu_seconds": time.process_time() - cpu,
        "peak_megabytes": peak_megabytes(Path("/proc/self/status").read_text()),
    }


def synchrony_speed() -> dict[str, dict[str, float]]:
    """One second of sound through each network, each in a new process for its peak memory."""
    names, context = (
        ["synchrony", "synchrony-ideal", "learning"],
        multiprocessing.get_context("spawn"),
    )
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        return dict(zip(names, pool.map(_one_second, names), strict=True))


def _row(name: str, localizer: binloc.Localizer, trials) -> list:
    truth, found, sure = [], [], []
    for sound, *direction in trials:
        sources = localizer.locate(sound).sources
        truth.append(direction)
        found.append((sources[0].azimuth, sources[0].elevation) if sources else (np.nan, np.nan))
        sure.append(bool(sources) and not sources[0].ambiguous)
    scores = score(truth, found)
    measures = [scores[key].value for key in ("azimuth", "elevation", "lateral", "no_answer")]
    return [name, len(truth), *measures, 100 * float(np.mean(sure))]


def accuracy() -> Iterator[list]:
    """On heads that nothing was set on. A trial without an answer counts as a blind guess."""
    own = head("1005")
    localizer = binloc.Localizer(own, "synchrony")
    for kind, snr in [("noise", None), ("speech", 30), ("speech", 10)]:
        name = f"{kind}, 0.5 s" + (f", {snr} dB SNR" if snr else "")
        yield _row(name, localizer, REPORTING.trials(own, kind, snr, _TRIALS))
    short = REPORTING.trials(own, "noise", count=_TRIALS, duration=0.1)
    yield _row("noise, 0.1 s, 8 channels", binloc.Localizer(own, "synchrony", channels=8), short)
    room = head("Room_A").subset(slice(None, None, _ROOM_STEP))
    lessons = [
        (binloc.render(binloc.white_noise(2, room.rate, 100 + n), room, azimuth), azimuth)
        for n, azimuth in enumerate(room.azimuth)
    ]
    talks = REPORTING.trials(room, "speech", count=4 * len(room), duration=1)
    yield _row(
        "trained in room A, speech, 1 s", binloc.Localizer.train(lessons, "synchrony"), talks
    )


def heads() -> Iterator[list]:
    """Each head's own responses, on the papers' grid: white noise, and clean high tones."""
    for name in _HEADS:
        own = on_grid(head(name), LISTEN_GRID)
        localizer = binloc.Localizer(own, "synchrony")
        _, *noise = _row(name, localizer, REPORTING.trials(own, "noise", count=48))
        places = own.subset(np.random.default_rng(1).permutation(len(own))[: len(_HIGH_TONES)])
        tones = [
            (binloc.render(binloc.tone(pitch, 0.5, own.rate), own, *place), *place)
            for pitch, *place in zip(_HIGH_TONES, places.azimuth, places.elevation, strict=True)
        ]
        yield [name, *noise[1:3], *_row(name, localizer, tones)[4:]]


def main(parts: list[str]) -> None:
    if not set(parts) <= {"speed", "accuracy", "heads"}:
        sys.exit(__doc__)
    if "speed" in parts:
        for name, figures in synchrony_speed().items():
            print(name, json.dumps({key: round(x, 2) for key, x in figures.items()}))
    if "accuracy" in parts:
        errors = ["azimuth (°)", "elevation (°)", "lateral (°)"]
        print_table(["Sound", "trials", *errors, "no answer (%)", "unambiguous (%)"], accuracy())
    if "heads" in parts:
        tones = ["tones: lateral (°)", "no answer (%)", "unambiguous (%)"]
        print_table(["Head", "noise: azimuth (°)", "elevation (°)", *tones], heads())


if __name__ == "__main__":
    main(sys.argv[1:] or ["speed", "accuracy"])
