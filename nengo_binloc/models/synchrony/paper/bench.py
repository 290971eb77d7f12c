"""The papers' test bench: sounds placed around a head, and a model's spike counts for each."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.scene import render
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import tone, white_noise
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.evaluation.metrics import Score, score
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.frontend.gain import GainControl
from nengo_binloc.frontend.gammatone import erb_space
from nengo_binloc.localizer.registry import model_type_for
from nengo_binloc.models.synchrony.params import SynchronyParams
from nengo_binloc.readout.model import USABLE_BAND, Model
from nengo_binloc.spiking.hearing import RATE

NOISE, TONES = "white noise", "tones"
# The LISTEN database's 187 directions: each elevation, and the step in azimuth there.
LISTEN_GRID = {**dict.fromkeys(range(-45, 46, 15), 15), 60: 30, 75: 60, 90: 360}
NO_SYNCHRONY = "the right ear's sound reversed in time"
GAIN_FIRST = "the gain control before the cochlea"
_PER_JOB = 8  # trials


@dataclass(frozen=True)
class Trial:
    """A ``sound`` from the one direction of ``head``, with noise at ``snr`` dB in each ear.

    The ``control`` `NO_SYNCHRONY` leaves each ear its spectrum and level, but no common timing.
    """

    sound: Sound
    head: Head
    snr: float | None
    seed: int
    control: str | None = None


@dataclass(frozen=True, eq=False)
class Heard:
    """Detectors' spike ``counts``, (trials, channels, assemblies).

    ``truth`` holds each trial's azimuth and elevation, and ``directions`` each assembly's.
    """

    counts: np.ndarray
    truth: np.ndarray
    directions: np.ndarray

    @property
    def activation(self) -> np.ndarray:
        """Each assembly's spike count: (trials, assemblies)."""
        return self.counts.sum(axis=1)

    @property
    def estimate(self) -> np.ndarray:
        """The papers' answer, which is always given: the direction of the most active assembly."""
        return self.directions[self.activation.argmax(axis=1)]

    def scores(self) -> dict[str, Score]:
        """The measures of `metrics.score`."""
        return score(self.truth, self.estimate)

    def with_channels(self, size: int, seed: int, draws: int = 20) -> "Heard":
        """The same trials, ``draws`` times over, each time with ``size`` random channels."""
        rng, channels = np.random.default_rng(seed), self.counts.shape[1]
        subsets = [rng.permutation(channels)[:size] for _ in range(draws)]
        totals = [self.counts[:, subset].sum(axis=1, keepdims=True) for subset in subsets]
        return Heard(np.concatenate(totals), np.tile(self.truth, (draws, 1)), self.directions)

    def among(self, assemblies: slice) -> "Heard":
        """The same trials, as only some of the assemblies heard them."""
        return Heard(self.counts[..., assemblies], self.truth, self.directions[assemblies])

    @classmethod
    def pooled(cls, parts: Sequence["Heard"]) -> "Heard":
        """Several sets of trials of one model, as one."""
        counts, truth = [part.counts for part in parts], [part.truth for part in parts]
        return cls(np.concatenate(counts), np.concatenate(truth), parts[0].directions)


class Bench:
    """The run's first head, and its sounds cut to ``duration`` seconds.

    Attributes
    ----------
    params
        The approximate model's, with ``channels`` channels that the head has sound in.
    broadband
        The kinds of sound other than tones.
    """

    def __init__(self, run: Run, duration: float, channels: int) -> None:
        self.run, self.duration, self.seed = run, duration, run.settings.seed
        self.head = self.prepared(run.heads[0])
        self._highest = USABLE_BAND * min(head.rate for head in run.heads)
        high = min(SynchronyParams.high, self._highest)
        self.params = SynchronyParams(channels=channels, high=high)
        self._sounds = {
            f"{name} (folder)" if name in (NOISE, TONES) else name: sounds
            for name, sounds in run.sounds(duration).items()
        }
        self.broadband = [NOISE, *self._sounds]

    def prepared(self, head: Head) -> Head:
        """A head at the network's rate, with no more directions than the papers have."""
        if len(head) > sum(360 // step for step in LISTEN_GRID.values()):
            head = on_grid(head, LISTEN_GRID)
            self.run.note(f"Using the {len(head)} directions nearest to the papers' grid.")
        return head.resampled(RATE)

    def model(self, params: Any, head: Head | None = None) -> Model:
        """The model that takes ``params``, tuned to a head."""
        return model_type_for(params).from_head(params, head or self.head, self._highest)

    def variant(self, **changes: Any) -> Model:
        """The approximate model, with some parameters changed."""
        return self.model(replace(self.params, **changes))

    def trials(
        self, kind: str, count: int, head: Head | None = None, snr: float | None = None
    ) -> list[Trial]:
        """Sounds of one ``kind`` from up to ``count`` different directions.

        The order is random, and a smaller count gives the first trials of a larger one.
        """
        head = head or self.head
        rng = np.random.default_rng([self.seed, zlib.crc32(kind.encode())])
        directions, seeds = rng.permutation(len(head)), rng.integers(2**31, size=len(head)).tolist()
        turns = rng.permutation(len(self._sounds.get(kind, [0])))
        return [
            Trial(self._sound(kind, turns[n % len(turns)], seed), head.subset(index), snr, seed)
            for n, (index, seed) in enumerate(zip(directions[:count], seeds, strict=False))
        ]

    def _sound(self, kind: str, turn: int, seed: int) -> Sound:
        if kind == NOISE:
            return white_noise(self.duration, RATE, seed)
        if kind == TONES:
            choices = erb_space(self.params.low, self.params.high, 1000)
            return tone(choices[seed % len(choices)], self.duration, RATE)
        return self._sounds[kind][turn]

    def hear(self, label: str, model: Model, trials: Sequence[Trial]) -> Heard:
        """Play each trial to the model."""
        job = partial(_listen, model.params, model.tuning, round(self.duration * RATE), self.seed)
        batches = [trials[start : start + _PER_JOB] for start in range(0, len(trials), _PER_JOB)]
        counts = np.concatenate([done["counts"] for done in self.run.map(label, job, batches)])
        truth = np.array([(trial.head.azimuth[0], trial.head.elevation[0]) for trial in trials])
        return Heard(counts, truth, np.column_stack([model.azimuth, model.elevation]))

    def test(
        self, label: str, model: Model, count: int, head: Head | None = None, tones: bool = True
    ) -> dict[str, Heard]:
        """Play ``count`` trials of each kind of sound."""
        return {
            kind: self.hear(f"{label}, {kind}", model, self.trials(kind, count, head))
            for kind in self.broadband + [TONES] * tones
        }


def on_grid(head: Head, grid: dict[int, int]) -> Head:
    """The head's directions that are nearest to those of a grid like `LISTEN_GRID`."""
    nearest = {head.nearest(az, el) for el, step in grid.items() for az in range(0, 360, step)}
    return head.subset(sorted(nearest))


def _listen(
    params: Any, tuning: dict[str, np.ndarray], steps: int, seed: int, trials: Sequence[Trial]
) -> dict[str, np.ndarray]:
    model: Any = model_type_for(params)(params, tuning)
    sounds = []
    for trial in trials:
        direction = trial.head.azimuth[0], trial.head.elevation[0]
        ears = render(trial.sound, trial.head, *direction, snr=trial.snr, seed=trial.seed).samples
        ears = np.pad(ears[:steps], [(0, max(0, steps - len(ears))), (0, 0)])
        if trial.control == NO_SYNCHRONY:
            ears = np.column_stack([ears[:, 0], ears[::-1, 1]])
        elif trial.control == GAIN_FIRST:
            ears = GainControl(RATE).process(ears)
        sounds.append(ears)
    heard = NativeBackend().run_batch(model.network(seed, frame=steps), sounds, seed)
    counts = np.array([each["detectors"] for each in heard], dtype=np.uint16)
    return {"counts": counts.reshape(len(trials), params.channels, -1)}
