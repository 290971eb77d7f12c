"""Every timing, side by side in one run. Needs Linux, two or more cores, and an idle machine."""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from brian2_speed import BRIAN2_PYTHON, brian2_speed
from laminaris_speed import laminaris_speed
from scipy import signal
from synchrony import peak_megabytes, synchrony_speed

import nengo_binloc as binloc
from nengo_binloc._storage.files import atomic_path
from nengo_binloc.models.synchrony.paper.bench import LISTEN_GRID, on_grid

RATE = 44100
KEMAR = binloc.load_head("kemar")
LISTEN_SIZED = on_grid(KEMAR, LISTEN_GRID)
# Runs the command line, then prints the process's peak memory.
WITH_PEAK = """
import atexit, sys
from nengo_binloc.cli import main
atexit.register(lambda: sys.stderr.write(open("/proc/self/status").read()))
main()
"""


def noise(seconds):
    return binloc.render(binloc.white_noise(seconds + 1, RATE), KEMAR, 40).samples[
        : round(seconds * RATE)
    ]


def best(task, repeats=5):
    """The shortest of some runs, in seconds, after one that warms the caches."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return min(times[1:])


def cost(seconds=10.0, head=KEMAR, repeats=5, **settings):
    """Seconds that `Localizer.locate` takes per second of sound."""
    localizer, sound = binloc.Localizer(head, **settings), noise(seconds)
    return best(lambda: localizer.locate(sound, RATE), repeats) / seconds


def cost_on(cores, model):
    """The same, in a process that may use only so many cores."""
    code = f"import speed; print(speed.cost(head=speed.LISTEN_SIZED, model={model!r}))"
    output = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parent,
        preexec_fn=lambda: os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores]),
    )
    return float(output)


def against_peers(brian2):
    ears = np.ascontiguousarray(noise(1).T)
    bands = [[0.9 * f, 1.1 * f] for f in binloc.erb_space(150, 16000, 80)]
    filters = [signal.butter(4, band, "bandpass", output="sos", fs=RATE) for band in bands]
    scipy = best(lambda: [signal.sosfilt(sections, ears) for sections in filters])
    ours, reference = cost(), cost(0.1, backend="nengo", repeats=1)
    yield (
        "`duplex`, 1 s of a 10 s sound",
        ours,
        "SciPy's `sosfilt`, 80 eighth-order filters, both ears",
        scipy,
    )
    yield "`duplex`, a 1 s sound", cost(1), "the same", scipy
    yield "`duplex`, 1 s of a 10 s sound", ours, "the same network on `nengo.Simulator`", reference
    figures = brian2_speed(python=brian2)
    rates = ", ".join(
        f"{name} {figures[f'native_{name}_hz']:.1f} and {figures[f'brian2_{name}_hz']:.1f} Hz"
        for name in ("encoders", "detectors")
    )
    seconds = figures["native_seconds_per_second"], figures["brian2_seconds_per_second"]
    yield (
        "`synchrony`, 80 x 187, per second",
        seconds[0],
        f"Brian2, `cpp_standalone` ({rates})",
        seconds[1],
    )
    figures = laminaris_speed()
    seconds = figures["native_seconds_per_second"], figures["nengo_seconds_per_second"]
    yield (
        "`laminaris` with STDP, per second",
        seconds[0],
        "the same network on `nengo.Simulator`",
        seconds[1],
    )
    for model in ("duplex", "synchrony"):
        yield (
            f"`{model}` on two cores, per second",
            cost_on(2, model),
            "on one core",
            cost_on(1, model),
        )


def start_up(folder):
    binloc.write_sound(folder / "second.wav", binloc.Sound(noise(1), RATE))

    def timed(*words):
        return best(
            lambda: subprocess.run(
                [sys.executable, *words], cwd=folder, capture_output=True, check=True
            )
        )

    ours = timed("-m", "nengo_binloc", "locate", "second.wav")
    return (
        "`binloc locate`, a 1 s file",
        ours,
        '`python -c "import nengo, numba"`',
        timed("-c", "import nengo, numba"),
    )


def scaling():
    for model in ("duplex", "synchrony"):
        few, many = KEMAR.subset(np.s_[::10]), KEMAR
        duration = 10 * cost(10, few, 3, model=model) / cost(1, few, model=model)
        channels = cost(2, few, 3, model=model, channels=240) / cost(
            2, few, model=model, channels=24
        )
        directions = cost(2, many, 3, model=model) / cost(2, few, model=model)
        yield f"`{model}`", *(f"{ratio:.1f}" for ratio in (duration, channels, directions))


def real_time():
    midbrain, localizer, sound = cost(model="midbrain"), binloc.Localizer(), noise(4)
    yield "`midbrain`", f"{1 / midbrain:.0f} times real time"

    def track(sources):
        tracker = localizer.tracker(RATE, hop=0.02, sources=sources)
        for start in range(0, len(sound), 882):
            tracker.feed(sound[start : start + 882])

    for sources in (1, 2):
        label = f"`duplex` tracking, 20 ms blocks and hop, `sources={sources}`"
        yield label, f"{4 / best(lambda n=sources: track(n), 2):.1f} times real time"
    for rate in (44100, 48000, 16000):
        yield f"`binloc track -` at {rate} Hz: from a window's last sample to its line", delay(rate)
    for name, figures in synchrony_speed().items():
        yield (
            f"1 s through the `{name}` network, 187 directions",
            f"{figures['seconds']:.2f} s, {figures['peak_megabytes']:.0f} MB",
        )


def delay(rate):
    """Sound is written in real time, 10 ms at once."""
    from concurrent.futures import ThreadPoolExecutor

    pcm = (binloc.Sound(noise(1), RATE).resampled(rate).samples * 9000).astype("<i2")
    words = f"-m nengo_binloc track - --rate {rate} --window 0.1 --hop 0.02 --format json".split()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with (
        subprocess.Popen([sys.executable, *words], **pipes) as process,
        ThreadPoolExecutor() as pool,
    ):
        process.stdin.write(pcm[: rate // 2].tobytes())
        process.stdout.readline()  # it has started
        lines = pool.submit(
            lambda: [(time.perf_counter(), json.loads(x)["time"]) for x in process.stdout]
        )
        time.sleep(0.5)
        zero = time.perf_counter() - 0.5
        for n, block in enumerate(np.split(np.tile(pcm, (3, 1)), 300), start=51):
            time.sleep(max(0, zero + n / 100 - time.perf_counter()))
            process.stdin.write(block.tobytes())
        process.stdin.close()
        late = [
            seen - zero - centre - 0.05 for seen, centre in lines.result() if 0.6 < centre < 3.2
        ]
    return f"median {1e3 * np.median(late):.0f} ms, at most {1e3 * max(late):.0f} ms"


def memory(folder):
    import soundfile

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


def with_ratio(measure, ours, peer, theirs):
    ratio = (
        f"{theirs / ours:.3g} times faster"
        if ours < theirs
        else f"{ours / theirs:.3g} times as long"
    )
    return measure, f"{ours:.3g} s", peer, f"{theirs:.3g} s", ratio


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--brian2", type=Path, default=BRIAN2_PYTHON, help="its Python")
    parser.add_argument("--write", type=Path, help="a page whose marked part is to be replaced")
    arguments = parser.parse_args()
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    machine = (
        f"{processor[1] if processor else platform.machine()}, {len(os.sched_getaffinity(0))} cores"
    )
    with tempfile.TemporaryDirectory() as name:
        pairs = [*against_peers(arguments.brian2.absolute()), start_up(Path(name))]
        parts = [
            f"Measured on {machine}, Python {platform.python_version()}.",
            table(
                ["Ours", "Time", "Beside", "Time", "Ours is"], (with_ratio(*pair) for pair in pairs)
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
