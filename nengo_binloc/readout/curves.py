"""Tuning curves: each counted neuron's mean response to sound from each direction."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing

import numpy as np

from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.scene import render
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import white_noise
from nengo_binloc.backends.feeding import hear
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.io.audio.recording import Recording, open_recording
from nengo_binloc.spiking.hearing import RATE, HearingNetwork

_CURVES, _BASELINE = "tuning_curves.", "baseline."  # before a counter's name, in `Model.tuning`
_BASELINE_SECONDS = 5.0

Arrays = dict[str, np.ndarray]


def measure(
    listen: Callable[[Recording], Iterator[Counts]], lessons: Iterable[Sequence[Recording]]
) -> Arrays:
    """The curves for the recordings of each direction, and the baseline, for `Model.tuning`."""

    def mean(recordings: Sequence[Recording]) -> Arrays:
        sums, frames = Arrays(), 0
        for counts in (each for recording in recordings for each in listen(recording)):
            for name, own in counts.items():
                sums[name] = own.sum(axis=0, dtype=float) + sums.get(name, 0)
            frames += len(own)
        return {name: (total / frames).astype(np.float32) for name, total in sums.items()}

    means = list(map(mean, lessons))
    unrelated = np.hstack([white_noise(_BASELINE_SECONDS, RATE, seed).samples for seed in (1, 2)])
    baseline = mean([open_recording(unrelated, RATE)])
    curves = {_CURVES + name: np.array([each[name] for each in means]) for name in baseline}
    return curves | {_BASELINE + name: values for name, values in baseline.items()}


def through_head(network: HearingNetwork, head: Head, seconds: float) -> Arrays:
    """`measure` with one noise from each of a head's directions, on the native back end."""
    noise = white_noise(seconds, head.rate)

    def lesson(index: int) -> list[Recording]:
        ears = render(noise, head.subset(index), head.azimuth[index], head.elevation[index])
        return [open_recording(Sound(ears.samples[: len(noise.samples)], head.rate))]

    with closing(NativeBackend().open(network)) as session:
        lessons = map(lesson, range(len(head)))
        return measure(lambda sound: hear(session, network, sound), lessons)


def stored_in(tuning: Mapping[str, np.ndarray]) -> tuple[Arrays, Arrays]:
    """The curves and the baseline, by counter."""
    curves, baseline = (
        {key.removeprefix(start): own for key, own in tuning.items() if key.startswith(start)}
        for start in (_CURVES, _BASELINE)
    )
    if {name: (len(tuning["azimuth"]), len(own)) for name, own in baseline.items()} != {
        name: own.shape for name, own in curves.items()
    }:
        raise ValueError("its tuning curves do not fit its directions")
    return curves, baseline
