"""The heads, rooms and sounds of the duplex benchmarks, split into tuning and reporting halves.

No measured head, room or sound is in both halves, but for the built-in head and the head that
stood in the rooms. The live recordings are development data, in neither half: they were in view
when duplex's thresholds and the peers' settings were chosen. The walker's geometry is
model-inferred from the delays.
"""

import argparse
import csv
import functools
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import great_circle, lateral_angle, to_vectors
from nengo_binloc.acoustics.stimuli import loudest_excerpt
from nengo_binloc.datasets import folder
from nengo_binloc.io.audio.files import read_sounds

PEER_RATE, PEER_BAND = 16000, (200, 7000)  # Hz
PEER_FRAME = 1024  # samples: 64 ms, as the baselines, and 36 times the walker's longest delay


def find(path: str) -> Path:
    """A path among the measured data. Without it, the benchmark stops and says how to get it."""
    try:
        return folder.find(path)
    except folder.MissingDataError as error:
        sys.exit(str(error))


@functools.cache
def has(path: str) -> bool:
    """Whether data that cannot be downloaded are here. If not, their rows are left out."""
    if not (there := folder.is_there(path, folder.data_folder())):
        print(f"Running without {path}. {folder.how_to_get(path)}", file=sys.stderr)
    return there


def kinds(*names: str) -> list[str]:
    """Those kinds of sound that are to be had."""
    return [name for name in names if name not in ("instruments", "note") or has("instruments")]


def walks() -> dict[str, tuple[Path, Path]]:
    """The sound and the truth of each of LOCATA's walks."""
    takes = [take for take in ("walk0", "walk1") if has(f"live/locata/{take}.csv")]
    return {n: (find(f"live/locata/{n}.m4a"), find(f"live/locata/{n}.csv")) for n in takes}


@functools.cache
def head(name: str) -> binloc.Head:
    """A LISTEN subject by number, one of Surrey's sets, a file under heads/, or a built-in head."""
    if name.isdigit():
        return binloc.load_head(find(f"heads/listen/IRC_{name}_C_HRIR.mat"))
    if name in ("Anechoic", "Room_A", "Room_C"):
        return binloc.load_head(find(f"rooms/surrey/{name}"), mirror=True)
    return binloc.load_head(find(f"heads/{name}") if "/" in name else name)


@functools.cache
def localizer(name: str, model: str = "duplex") -> binloc.Localizer:
    return binloc.Localizer(head(name), model)


@dataclass(frozen=True)
class Half:
    """``heads`` are two LISTEN subjects; ``dense`` is a finely measured head."""

    heads: tuple[str, str]
    dense: str
    room: str
    parity: int

    def sounds(self, kind: str, duration: float) -> list[binloc.Sound]:
        """Noise, claps, tones, or the loudest stretch of every other recorded sound."""
        if kind == "noise":
            return [binloc.white_noise(duration, 44100, 2 * n + self.parity) for n in range(20)]
        if kind == "claps":
            noises = self.sounds("noise", duration)
            times = np.arange(len(noises[0].samples))[:, None] / 44100 - 0.1
            decays = np.geomspace(1e-4, 1e-2, len(noises))  # s
            shapes = [(times > 0) * np.exp(-np.abs(times) / decay) for decay in decays]
            return [binloc.Sound(n.samples * s, 44100) for n, s in zip(noises, shapes, strict=True)]
        if kind == "tones":
            frequencies = binloc.erb_space(200, 8000, 40)[self.parity :: 2]
            return [binloc.tone(frequency, duration, 44100) for frequency in frequencies]
        return [loudest_excerpt(sound, duration) for sound in _read(kind)[self.parity :: 2]]

    def trials(self, through, kind, snr=None, count=None, duration=0.5):
        """Yield (sound, azimuth, elevation) for every direction of a head, or ``count`` of them."""
        sounds = [sound.resampled(through.rate) for sound in self.sounds(kind, duration)]
        order = np.random.default_rng(self.parity).permutation(len(through))
        for n, index in enumerate(np.resize(order, count or len(order))):
            angles, seed = (through.azimuth[index], through.elevation[index]), 2 * n + self.parity
            yield (
                binloc.render(sounds[n % len(sounds)], through, *angles, snr=snr, seed=seed),
                *angles,
            )

    def scenes(self, through, conditions, count, room=None, duration=1.5, snr=40):
        """As `trials`, for speech under `Conditions`; in a simulated ``room``, if one is given."""
        sounds = self.sounds("speech", duration)
        order = np.random.default_rng(self.parity).permutation(len(through))
        for n, index in enumerate(np.resize(order, count)):
            sound, seed = sounds[n % len(sounds)], 2 * n + self.parity
            ears = conditions.record(sound, through, index, snr, room, seed)
            yield ears, through.azimuth[index], through.elevation[index]


TUNING = Half(("1004", "1006"), "sofa/dtf_nh2.sofa", "Room_A", 0)
REPORTING = Half(("1003", "1005"), "sofa/FHK_HRIR_L2354.sofa", "Room_C", 1)


@functools.cache
def _read(kind: str) -> list[binloc.Sound]:
    return read_sounds(find(kind))


def with_background(trials, background, snr):
    rng = np.random.default_rng(0)
    for sound, *truth in trials:
        start = rng.integers(len(background) - len(sound.samples))
        noise = background[start : start + len(sound.samples)]
        mixed = sound.samples + noise * sound.samples.std() / noise.std() * 10 ** (-snr / 20)
        yield binloc.Sound(mixed, sound.rate), *truth


def rain(rate):
    return binloc.read_sound(find("ambience/forest-rain.ogg")).resampled(rate).samples


def live_pairs():
    """Yield each pair of live microphones: its set, sound, spacing, and lateral angle or None."""
    table = find("live/pairs.csv").read_text() if has("live/pairs.csv") else ""
    for row in csv.DictReader(table.splitlines()):
        take = binloc.read_sound(find(f"live/{row['file']}"))
        sound = binloc.Sound(
            take.samples[:, [int(row["left"]), int(row["right"])]], take.rate, row["file"]
        )
        lateral = float(row["lateral"]) if row["lateral"] else None
        yield Path(row["file"]).parent.name, sound, float(row["spacing"]), lateral


def _frames(samples, rate):
    """Hann-windowed (frames, 2, samples), half overlapping."""
    size = round(PEER_FRAME * rate / PEER_RATE)
    return sliding_window_view(samples, size, axis=0)[:: size // 2] * np.hanning(size)


def active_frames(samples, rate):
    """An activity gate for the peers: Hann-windowed (frames, 2, samples), half overlapping.

    A frame passes if it has twice the power of the one before, within `PEER_BAND`. If none has,
    all pass. Whitening gives a pause as large a vote as a word, so that without a gate a faint
    noise common to both channels wins. Gates on level alone did worse in reverberation.
    """
    frames = _frames(samples, rate)
    low, high = np.searchsorted(np.fft.rfftfreq(frames.shape[2], 1 / rate), PEER_BAND)
    power = np.sum(np.abs(np.fft.rfft(frames)[..., low:high]) ** 2, axis=(1, 2))
    rising = np.flatnonzero(power[1:] > 2 * power[:-1]) + 1
    return frames[rising] if len(rising) else frames


def _pyroomacoustics_method(name, spacing, size, band=PEER_BAND):
    """One of its methods, over 181 angles: from (frames, bins, 2) spectra to the angle."""
    import pyroomacoustics as pra

    microphones = np.array([[0, 0], [spacing / 2, -spacing / 2]])
    grid = np.radians(np.arange(-90, 91))
    method = pra.doa.algorithms[name](microphones, PEER_RATE, size, azimuth=grid)

    def find(spectra):
        method.locate_sources(spectra.transpose(2, 1, 0), freq_range=band)
        return float(np.degrees(grid[method.grid.values.argmax()]))

    return find


def pyroomacoustics_finder(name, spacing):
    """For timing: from two bare microphones at 16 kHz to the angle, using every frame."""
    import pyroomacoustics as pra

    find, window = _pyroomacoustics_method(name, spacing, 512), pra.hann(512)
    return lambda samples: find(pra.transform.stft.analysis(samples, 512, 256, win=window))


def pyroomacoustics(name, sound, spacing):
    """For accuracy: the lateral angle of a sound, from its `active_frames`."""
    spectra = np.fft.rfft(active_frames(sound.resampled(PEER_RATE).samples, PEER_RATE))
    return _pyroomacoustics_method(name, spacing, PEER_FRAME)(spectra.transpose(0, 2, 1))


def pyroomacoustics_on_a_head(name, sound):
    """The same for the loudest stretch of a sound at two ears, as did best on the tuning half.

    Its methods assume bare microphones, which a head resembles below 1.5 kHz, with a spacing of
    0.25 m. Such a stretch is active throughout, and a gate only takes frames away.
    """
    spectra = np.fft.rfft(_frames(sound.resampled(PEER_RATE).samples, PEER_RATE))
    return _pyroomacoustics_method(name, 0.25, PEER_FRAME, (200, 1500))(spectra.transpose(0, 2, 1))


def thinned(dense: binloc.Head) -> tuple[binloc.Head, binloc.Head]:
    """The directions nearest to LISTEN's 15-degree grid, and the others within that grid."""
    grid = head("1002")
    kept = np.unique(
        [dense.nearest(*angles) for angles in zip(grid.azimuth, grid.elevation, strict=True)]
    )
    inside = np.flatnonzero(dense.elevation >= dense.elevation[kept].min())
    return dense.subset(kept), dense.subset(np.setdiff1d(inside, kept))


def nearest_error(grid: binloc.Head, azimuth: float, elevation: float) -> float:
    """The least error that an answer on the grid could have."""
    closeness = to_vectors(grid.azimuth, grid.elevation) @ to_vectors(azimuth, elevation)
    return float(np.degrees(np.arccos(min(closeness.max(), 1))))


def errors(answer, azimuth: float, elevation: float) -> tuple[float, float]:
    """Great-circle and lateral error of a Result or two angles; no answer counts as chance."""
    if isinstance(answer, binloc.Result):
        if not answer.sources:
            return 90.0, 45.0
        answer = answer.sources[0].azimuth, answer.sources[0].elevation
    lateral = lateral_angle(*answer) - lateral_angle(azimuth, elevation)
    return float(great_circle(*answer, azimuth, elevation)), abs(float(lateral))


def print_logistic_weights(rows) -> None:
    """From (predictors, direction right, lateral angle right, the head has a front and a back)."""
    from sklearn.linear_model import LogisticRegression

    predictors, whole, lateral, has_rivals = map(np.array, zip(*rows, strict=True))

    def weights(among, right):
        regression = LogisticRegression(C=10, fit_intercept=False, max_iter=5000)
        return regression.fit(predictors[among], right[among]).coef_[0].round(2).tolist()

    print([weights(has_rivals, whole), weights(slice(None), lateral)])


def percent(flags):
    return 100 * float(np.mean(flags)) if len(flags) else "none"


def print_table(header, rows) -> None:
    """A Markdown table, printed row by row as the figures come in."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        cells = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def run_tables(description, tables) -> None:
    """The command line of a benchmark whose ``tables`` map a name to (header, rows(half))."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--table", choices=tables, action="append", help="default: all")
    parser.add_argument("--tuning", action="store_true", help="use the tuning half")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", binloc.BinlocWarning)
    for header, rows in map(tables.get, arguments.table or tables):
        print_table(header, rows(TUNING if arguments.tuning else REPORTING))
