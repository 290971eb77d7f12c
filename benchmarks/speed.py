"""Every timing, side by side in one run. Needs Linux, two or more cores, and an idle machine."""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import gui_speed
import numpy as np
import peer_speed
import soundfile
import stream_speed
from _timing import KEMAR, RATE, best, cost, noise, on_cores
from brian2_speed import BRIAN2_PYTHON
from synchrony import peak_megabytes, synchrony_speed

import nengo_binloc as binloc
from nengo_binloc._kernels.simd import LANES
from nengo_binloc._storage.files import atomic_path
from nengo_binloc.models.synchrony.paper.bench import LISTEN_GRID, on_grid

LISTEN_SIZED = on_grid(KEMAR, LISTEN_GRID)
VECTORS = {"avx512f": "AVX-512", "avx2": "AVX2", "asimd": "NEON", "sse4_2": "SSE4.2"}
# Runs the command line, then prints the process's peak memory.
WITH_PEAK = """
import atexit, sys
from nengo_binloc.cli import main
atexit.register(lambda: sys.stderr.write(open("/proc/self/status").read()))
main()
"""


def cores(folder):
    long, short = folder / "minute.wav", [folder / f"part{n}.wav" for n in range(20)]
    soundfile.write(long, sound := 0.3 * noise(60), RATE)
    for path, part in zip(short, np.split(sound, len(short)), strict=True):
        soundfile.write(path, part, RATE)
    duplex = [on_cores(n) for n in (2, 1)]
    synchrony = [on_cores(n, LISTEN_SIZED, "synchrony") for n in (2, 1)]
    for label, pair, task, seconds in [
        ("`duplex` on a file of 1 minute", duplex, lambda own: own.locate(long), 60),
        ("`duplex` on 20 files of 3 s", duplex, lambda own: own.locate_many(short), 60),
        ("`synchrony` on one file", synchrony, lambda own: own.locate(short[0]), 3),
    ]:
        two, one = best(*(lambda own=own, task=task: task(own) for own in pair))
        yield f"{label}, with two cores", two / seconds, "the same on one core", one / seconds


def silence():
    localizer, sound = on_cores(1), noise(60)
    quiet = sound * (np.arange(len(sound)) < RATE // 10)[:, None]
    times = best(*(lambda x=x: localizer.locate(x, RATE) for x in (quiet, sound)), repeats=3)
    yield "`duplex` on digital silence", times[0] / 60, "`duplex` on noise", times[1] / 60


def start_up(folder):
    binloc.write_sound(folder / "second.wav", binloc.Sound(noise(1), RATE))

    def run(*words):
        subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, check=True)

    ours, theirs = best(
        lambda: run("-m", "nengo_binloc", "locate", "second.wav"),
        lambda: run("-c", "import nengo, numba"),
    )
    yield "`binloc locate` on 1 s of sound", ours, '`python -c "import nengo, numba"`', theirs


def scaling():
    def took(model, head, seconds, **settings):
        return seconds * cost(on_cores(1, head, model, **settings), seconds, 3)

    few = KEMAR.subset(np.s_[::10])
    for model in ("duplex", "synchrony"):
        duration = took(model, few, 10) / took(model, few, 1)
        channels = took(model, few, 2, channels=240) / took(model, few, 2, channels=24)
        directions = took(model, KEMAR, 2) / took(model, few, 2)
        yield f"`{model}`", *(f"{ratio:.1f}" for ratio in (duration, channels, directions))


def models():
    """The only absolute time of each model: all else is a ratio."""
    pair = binloc.load_head("mics:0.15")
    for model, head, directions in [
        ("duplex", KEMAR, "KEMAR, 710 directions"),
        ("duplex-light", pair, "two microphones"),
        ("spacemap", LISTEN_SIZED, "KEMAR, 187 directions"),
        ("spacemap-gated", pair, "two microphones"),
        ("spacemap-small", pair, "two microphones"),
        ("spacemap-tiny", pair, "two microphones"),
        ("midbrain", KEMAR, "KEMAR"),
        ("synchrony", LISTEN_SIZED, "KEMAR, 187 directions"),
    ]:
        yield f"`{model}`", directions, rounded(1e3 * cost(on_cores(1, head, model), head=head))


def real_time():
    for rate in (16000, 44100, 48000):
        label = f"`binloc track -` at {rate} Hz, from a window's last sample to its answer"
        yield label, stream_speed.delay(rate)
    yield "1 s of a model with `Ears` and 200 neurons, at 1 ms", f"{stream_speed.ears():.2f} s"
    for name in gui_speed.TIMED:
        result = gui_speed.missing() or f"{gui_speed.gui_speed(name):.1f} times real time"
        yield f"`{name}` in Nengo GUI", result
    for name, figures in synchrony_speed().items():
        if name != "synchrony":  # which has its row among the models
            yield (
                f"1 s through Goodman and Brette's `{name}` network, on all cores",
                f"{figures['seconds']:.2f} s and {figures['peak_megabytes']:.0f} MB",
            )


def memory(folder):
    pcm = (noise(1) * 9000).astype("<i2")

    def peak(words, minutes):
        with soundfile.SoundFile(folder / "long.wav", "w", RATE, 2, "PCM_16") as file:
            for _ in range(60 * minutes):
                file.write(pcm)
        with (folder / "long.wav").open("rb") as raw:  # its header is 11 samples more
            command = [sys.executable, "-c", WITH_PEAK, *words.split()]
            pipes = {"stdin": raw, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
            status = subprocess.run(command, cwd=folder, text=True, check=True, **pipes).stderr
        return f"{peak_megabytes(status):.0f} MB"

    for words, minutes in [("locate long.wav", 10), ("track - --rate 44100 --window 1", 60)]:
        peaks = f"{peak(words, 1)} for 1 minute, and {peak(words, minutes)} for {minutes}"
        yield f"peak memory of `binloc {words.split()[0]}`", peaks


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    text = "\n".join("| " + " | ".join(line) + " |" for line in lines)
    print(text, end="\n\n", flush=True)
    return text


def rounded(number, digits=3):
    return f"{float(f'{number:.{digits}g}'):,g}"


def with_ratio(measure, ours, other, theirs):
    ratio = rounded(max(ours, theirs) / min(ours, theirs), digits=2)
    speed = f"{ratio} times {'faster' if ours < theirs else 'slower'}"
    return measure, "the same" if ratio == "1" else speed, other


def ratios(*rows):
    return table(
        ["Ours", "Speed", "Compared with"], (with_ratio(*row) for each in rows for row in each)
    )


def machine():
    facts = Path("/proc/cpuinfo").read_text()
    name = re.search(r"model name\s*: (.*)", facts)
    vectors = next((unit for flag, unit in VECTORS.items() if flag in facts.split()), "no vectors")
    return (
        f"Measured on {name[1] if name else platform.machine()}, {len(os.sched_getaffinity(0))} "
        f"cores, with {vectors} ({LANES} lanes) and Python {platform.python_version()}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--brian2", type=Path, default=BRIAN2_PYTHON, help="its Python")
    parser.add_argument("--write", type=Path, help="a page whose marked part is to be replaced")
    arguments = parser.parse_args()
    narrower = peer_speed.vector_units() if platform.machine() == "x86_64" else ()
    with tempfile.TemporaryDirectory() as name:
        simulators = peer_speed.simulators(arguments.brian2.absolute())
        parts = [
            machine(),
            "## Each model",
            table(["Model", "Head", "ms for a second of sound"], models()),
            "## Beside other software",
            ratios(peer_speed.bare_microphones(), peer_speed.filterbank(), simulators),
            "## What changes the time",
            ratios(stream_speed.tracking(), cores(Path(name)), silence(), start_up(Path(name))),
            "## Latency and memory",
            table(["Measure", "Result"], [*real_time(), *memory(Path(name))]),
        ]
        # These matter only to someone who works on the engine, so the manual leaves them out.
        ratios(narrower, stream_speed.loops())
        table(["Time grows by, for ten times the", "duration", "channels", "directions"], scaling())
    if arguments.write:
        before, _, after = arguments.write.read_text().split(mark := "<!-- make benchmark -->")
        with atomic_path(arguments.write) as temporary:
            temporary.write_text(before + "\n\n".join([mark, *parts, mark]) + after)


if __name__ == "__main__":
    main()
