"""Scoring `Localizer.track` against a recording's true directions."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.bearings import APART, AZIMUTH, LATERAL, Bearings
from nengo_binloc.acoustics.directions import lateral_angle, to_vectors
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.evaluation.baselines import Baselines
from nengo_binloc.evaluation.metrics import Score
from nengo_binloc.evaluation.track_metrics import Answer, score_track
from nengo_binloc.evaluation.truth import read_truth
from nengo_binloc.io.audio.channels import wanted
from nengo_binloc.io.audio.recording import Recording, open_recording
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.localizer.localizer import Localizer
from nengo_binloc.plotting.directions import bearing_label, draw_points
from nengo_binloc.plotting.figures import new_figure, save_figure
from nengo_binloc.readout.array.array_model import bearings_of, channels_of, head_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SMOOTHED = "smoothed SRP-PHAT"
_MEMORY = 0.2  # s of sound, over which the baseline's map fades to 1 / e
# A window is a pause if it is within _ABOVE dB of the quiet ones, but always if it is _BELOW[1] dB
# under the loud ones, and never if it is within _BELOW[0] of them.
_ABOVE, _BELOW = 10.0, (10.0, 25.0)


@dataclass(frozen=True, eq=False)
class TrackEvaluation:
    """How each method followed the truth. The model comes first; the other does not spike.

    Attributes
    ----------
    scores
        By method, and then by measure.
    times
        The centre of each window, in seconds.
    truth
        (windows, sources, 2): each source's lateral angle and azimuth, or NaN.
    loud
        Which windows are not pauses.
    answers
        By method, each window's sources.
    all_around
        Whether the track is scored by its azimuth, as an array's is.
    """

    scores: dict[str, dict[str, Score]]
    times: np.ndarray = field(repr=False)
    truth: np.ndarray = field(repr=False)
    loud: np.ndarray = field(repr=False)
    answers: dict[str, list[list[Answer]]] = field(repr=False)
    all_around: bool = False

    @property
    def model(self) -> str:
        """The name of the spiking method."""
        return next(iter(self.scores))

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw each method's track over the truth, and save the figure if given a path."""
        figure, _ = new_figure(len(self.answers), panel=(9, 3), sharex=True, sharey=True)
        by = int(self.all_around)  # the lateral angle, or the azimuth
        for axes, (method, windows) in zip(figure.axes, self.answers.items(), strict=True):
            band: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "step": "mid"}
            axes.fill_between(self.times, 0, ~self.loud, color="0.92", linewidth=0, **band)
            jumps = np.abs(np.diff(true := self.truth[..., by], axis=0, prepend=true[:1])) > 180
            axes.plot(self.times, np.where(jumps, np.nan, true), color="black", linewidth=1.2)
            timed = zip(self.times, windows, strict=True)
            points = [(time, a[by], a.id or 0) for time, answers in timed for a in answers]
            draw_points(axes, np.array(points).reshape(-1, 3))
            if method != self.model and (legend := axes.get_legend()):
                legend.remove()
            kind = "spiking" if method == self.model else "non-spiking"
            axes.set_title(f"{method} ({kind}). The line is the truth, and pauses are grey.")
            axes.set_ylabel(bearing_label(AZIMUTH if self.all_around else LATERAL))
        axes.set_xlabel("time (s)")
        if path is not None:
            save_figure(figure, path)
        return figure


def evaluate_track(
    recording: PathLike | Sound,
    truth: PathLike,
    head: PathLike | Head = "kemar",
    localizer: Localizer | None = None,
    *,
    window: float = 0.2,
    pair: Sequence[int] | None = None,
    baselines: bool = True,
    progress: Callable[[float], None] | None = None,
    **tracking: Any,
) -> TrackEvaluation:
    """Track the sources in a recording, and score the track against their true directions.

    In each window, answers and true sources are paired by lateral angle, and a pair within 30
    degrees is a detection. In a pause, nothing can be missed. The measures follow those of the
    LOCATA challenge (Evers et al., 2020), but are not computed by its scripts. An array that hears
    all around is scored by the azimuth.

    Parameters
    ----------
    recording
        A file or a `Sound`.
    truth
        The path of a table with the columns ``time`` (seconds) and ``azimuth`` (degrees), and
        ``id`` if there are several sources.
    head
        The head that the baseline is tuned to: a `Head`, or anything that `load_head` takes.
    localizer
        The localizer to score; by default the duplex model, tuned to ``head``.
    window
        The length of sound behind each answer, in seconds.
    pair
        The left and the right channel of a recording that has more than two.
    baselines
        Whether to score a non-spiking baseline too: SRP-PHAT, smoothed over time, which is told how
        many sources sound in each window.
    progress
        A function that is called with the fraction of the work that is done, from 0 to 1.
    **tracking
        Further keywords for `Localizer.track`. By default, ``sources`` is the number of sources in
        the table.

    Returns
    -------
    evaluation :
        An object with these members.

        - ``scores[method][measure]``: scores like those of `evaluate`. The measures are ``lateral``
          and ``azimuth`` (mean errors in degrees), ``within_10``, ``right_when_sure``, ``misses``,
          ``false_alarms``, ``f_score``, ``id_switches`` and ``ids``.
        - ``times``: the centre of each window, in seconds.
        - ``truth``: an array of shape (windows, sources, 2), with each source's lateral angle and
          azimuth in degrees, or NaN where it is absent.
        - ``loud``: a boolean array of shape (windows,), which is false in pauses.
        - ``answers[method]``: each window's estimated sources, and ``model``: the name of the
          evaluated method.
        - ``plot(path)``: draws each method's track over the truth.

    References
    ----------
    Evers, C. et al. (2020). The LOCATA challenge: acoustic source localization and tracking.
    *IEEE/ACM Transactions on Audio, Speech, and Language Processing* 28, 1620-1643.

    Examples
    --------
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("mics:0.15")
    >>> ears = binloc.render(binloc.speech_like(1.0, 44100), head, azimuth=30)
    >>> rows = [(0, 30), (1, 30)]
    >>> np.savetxt("truth.csv", rows, "%g", delimiter=",", header="time,azimuth", comments="")
    >>> evaluation = binloc.evaluate_track(ears, "truth.csv", head)
    >>> evaluation.scores["duplex"]["lateral"].value < 3
    True
    """
    localizer = localizer or Localizer(head)
    known, bearings = head_for(localizer.model, load_head(head)), bearings_of(localizer.model)
    sound = open_recording(recording, pair=wanted(channels_of(localizer.model), pair))
    courses, times, answers = read_truth(truth, sound.duration), list[float](), list[list[Answer]]()
    tracking.setdefault("sources", len(courses))
    for result in localizer.track(sound, window=window, **tracking):
        times.append(result.time)
        answers.append([Answer(s.lateral, s.azimuth, s.confidence, s.id) for s in result.sources])
        if progress:
            progress(min((result.time + window / 2) / sound.duration, 1.0))
    centres, methods = np.array(times), {localizer.model.name: answers}
    true = np.stack([course.at(centres) for course in courses], axis=1)
    loud = _loud(sound, centres, window)
    if baselines:
        counts = loud * np.sum(~np.isnan(true[..., 0]), axis=1)
        maps = Baselines(known).maps(sound, centres, window)
        methods[SMOOTHED] = list(_smoothed(maps, known, bearings, centres, window, counts))
    all_around = bearings.all_around
    scores = {method: score_track(true, loud, own, all_around) for method, own in methods.items()}
    return TrackEvaluation(scores, centres, true, loud, methods, all_around)


def _loud(sound: Recording, centres: np.ndarray, window: float) -> np.ndarray:
    """Which windows are not pauses, by their power in the band of speech."""
    from scipy import signal

    band = signal.butter(2, [200, min(3400, 0.4 * sound.rate)], "band", fs=sound.rate, output="sos")
    state = np.zeros((len(band), 2, sound.channels))
    edges = np.rint((centres + np.array([[-window], [window]]) / 2) * sound.rate).astype(int)
    energies, done = np.zeros(edges.shape), 0
    for block in sound.blocks():
        passed, state = signal.sosfilt(band, block, axis=0, zi=state)
        so_far = np.r_[0, np.cumsum(np.sum(passed**2, axis=1))]
        energies += so_far[(edges - done).clip(0, len(block))]
        done += len(block)
    levels = 10 * np.log10(np.maximum(energies[1] - energies[0], 1e-30))
    quiet, loud = np.percentile(levels, [5, 95])
    return levels > np.clip(quiet + _ABOVE, loud - _BELOW[1], loud - _BELOW[0])


def _smoothed(
    maps: Iterator[np.ndarray],
    head: Head,
    bearings: Bearings,
    centres: np.ndarray,
    window: float,
    counts: np.ndarray,
) -> Iterator[list[Answer]]:
    """The peaks of a map that fades. It is told how many sources each window has."""
    total, angles = np.zeros(len(head)), bearings.of(to_vectors(head.azimuth, head.elevation))
    laterals = lateral_angle(head.azimuth, head.elevation)
    fading = math.exp(-(np.diff(centres).mean() if len(centres) > 1 else window) / _MEMORY)
    for own, count in zip(maps, counts, strict=True):
        total = fading * total + own if count else total
        rest, answers = total.copy(), []
        for _ in range(count):
            best = int(rest.argmax())
            answers.append(Answer(float(laterals[best]), float(head.azimuth[best])))
            rest[bearings.gaps(angles, angles[best]).round(6) < APART] = -np.inf
        yield answers
