"""The heads, rooms and sounds of the duplex benchmarks, split into tuning and reporting halves.

No head and no sound is in both halves. The two rooms are, for want of others.
"""

import functools
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import great_circle, lateral_angle, to_vectors
from nengo_binloc.acoustics.stimuli import loudest_excerpt, read_sounds


def data_folder() -> Path:
    if not os.environ.get("BINLOC_DATA"):
        sys.exit("Set BINLOC_DATA to the folder of heads, rooms and sounds (see docs/data.md).")
    return Path(os.environ["BINLOC_DATA"])


@functools.cache
def head(name: str) -> binloc.Head:
    """A LISTEN subject by number, one of Surrey's sets, a file under heads/, or a built-in head."""
    if name.isdigit():
        return binloc.load_head(data_folder() / f"heads/listen/IRC_{name}_C_HRIR.mat")
    if name in ("Anechoic", "Room_A", "Room_C"):
        return binloc.load_head(data_folder() / "rooms/surrey" / name, mirror=True)
    return binloc.load_head(data_folder() / "heads" / name if "/" in name else name)


@functools.cache
def localizer(name: str) -> binloc.Localizer:
    return binloc.Localizer(head(name))


@dataclass(frozen=True)
class Half:
    """``heads`` are two LISTEN subjects; ``dense`` is a finely measured head."""

    heads: tuple[str, str]
    dense: str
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


TUNING = Half(("1004", "1006"), "sofa/dtf_nh2.sofa", 0)
REPORTING = Half(("1003", "1005"), "sofa/FHK_HRIR_L2354.sofa", 1)


@functools.cache
def _read(kind: str) -> list[binloc.Sound]:
    return read_sounds(data_folder() / kind)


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


def print_table(header, rows) -> None:
    """A Markdown table, printed row by row as the figures come in."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        cells = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
