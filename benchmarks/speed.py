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
        ("`duplex`, a file of 1 minute", duplex, lambda own: own.locate(long), 60),
        ("`duplex`, 20 files of 3 s", duplex, lambda own: own.locate_many(short), 60),
        ("`synchrony`, 187 directions", synchrony, lambda own: own.locate(short[0]), 3),
    ]:
        two, one = best(*(lambda own=own, task=task: task(own) for own in pair))
        yield f"{label}, on two cores", two / seconds, "on one", one / seconds


def silence():
    localizer, sound = on_cores(1), noise(60)
    quiet = sound * (np.arange(len(sound)) < RATE // 10)[:, None]
    times = best(*(lambda x=x: localizer.locate(x, RATE) for x in (quiet, sound)), repeats=3)
    yield "`duplex`, digital silence after 0.1 s of noise", times[0] / 60, "noise", times[1] / 60


def start_up(folder):
    binloc.write_sound(folder / "second.wav", binloc.Sound(noise(1), RATE))

    def run(*words):
        subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, check=True)

    ours, theirs = best(
        lambda: run("-m", "nengo_binloc", "locate", "second.wav"),
        lambda: run("-c", "import nengo, numba"),
    )
    yield "`binloc locate`, from its start", ours, '`python -c "import nengo, numba"`', theirs


def scaling():
    def took(model, head, seconds, **settings):
        return seconds * cost(on_cores(1, head, model, **settings), seconds, 3)

    few = KEMAR.subset(np.s_[::10])
    for model in ("duplex", "synchrony"):
        duration = took(model, few, 10) / took(model, few, 1)
        channels = took(model, few, 2, channels=240) / took(model, few, 2, channels=24)
        directions = took(model, KEMAR, 2) / took(model, few, 2)
        yield f"`{model}`", *(f"{ratio:.1f}" for ratio in (duration, channels, directions))


def real_time():
    for model, head, size in [
        ("midbrain", KEMAR, ""),
        ("spacemap", LISTEN_SIZED, ", 187 directions"),
    ]:
        one, two = (1 / cost(on_cores(n, head, model)) for n in (1, 2))
        yield f"`{model}`{size}", f"{one:.0f} times real time on one core, {two:.0f} on two"
    for rate in (16000, 44100, 48000):
        label = f"`binloc track -` at {rate} Hz: from a window's last sample to its line"
        yield label, stream_speed.delay(rate)
    yield "1 s of a model with `Ears` and 200 neurons, at 1 ms", f"{stream_speed.ears():.2f} s"
    for name in gui_speed.TIMED:
        result = gui_speed.missing() or f"{gui_speed.gui_speed(name):.1f} times real time"
        yield f"`{name}` in Nengo GUI", result
    for name, figures in synchrony_speed().items():
        yield (
            f"1 s through the `{name}` network, 187 directions, all cores",
            f"{figures['seconds']:.2f} s, {figures['peak_megabytes']:.0f} MB",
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
        yield f"`binloc {words}`", peak(words, 1), f"{peak(words, minutes)} ({minutes} minutes)"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    text = "\n".join("| " + " | ".join(line) + " |" for line in lines)
    print(text, end="\n\n", flush=True)
    return text


def with_ratio(measure, ours, other, theirs):
    def rounded(number):
        return f"{float(f'{number:.3g}'):,g}"

    ratio = f"{rounded(max(ours, theirs) / min(ours, theirs))} times "
    ratio += "faster" if ours < theirs else "as long"
    return measure, rounded(1e3 * ours), other, rounded(1e3 * theirs), ratio


def pairs(heading, *rows):
    header = [heading, "ms", "Beside", "ms", "The first is"]
    return table(header, (with_ratio(*row) for each in rows for row in each))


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
            pairs("Ours", peer_speed.filterbank(), narrower, simulators, start_up(Path(name))),
            pairs("Two bare microphones", peer_speed.bare_microphones()),
            pairs(
                "Ours", stream_speed.tracking(), cores(Path(name)), silence(), stream_speed.loops()
            ),
            table(
                ["Time grows by, for ten times the", "duration", "channels", "directions"],
                scaling(),
            ),
            table(["Measure", "Result"], real_time()),
            table(["Peak memory", "1 minute", "Longer"], memory(Path(name))),
        ]
    if arguments.write:
        before, _, after = arguments.write.read_text().split(mark := "<!-- make benchmark -->")
        with atomic_path(arguments.write) as temporary:
            temporary.write_text(before + "\n\n".join([mark, *parts, mark]) + after)


if __name__ == "__main__":
    main()
