"""Scoring a model, and the non-spiking baselines on the same trials."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc._storage.limits import Limit
from nengo_binloc.acoustics.conditions import scene_named
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.acoustics.head import Head, is_array, microphones_of
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import loudest_excerpt
from nengo_binloc.backends.protocol import Backend
from nengo_binloc.errors import BinlocWarning, InputError, SettingsError
from nengo_binloc.evaluation.baselines import Baselines
from nengo_binloc.evaluation.methods import Method, method_for
from nengo_binloc.evaluation.metrics import Score, score
from nengo_binloc.evaluation.trials import (
    SYNTHETIC,
    Trial,
    labelled_trials,
    read_sources,
    rendered_trials,
    synthetic_sounds,
)
from nengo_binloc.frontend.arrivals import geometry_of
from nengo_binloc.io.audio.channels import wanted
from nengo_binloc.io.audio.recording import SHORTEST
from nengo_binloc.io.heads.load import load_head
from nengo_binloc.plotting.confusion import draw_confusion
from nengo_binloc.plotting.figures import new_figure, save_figure
from nengo_binloc.readout.array.array_model import channels_of, head_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Sounds = PathLike | Sequence[PathLike | Sound]

_TRIALS, _DURATION = 200, 0.5  # by default; s
_BUILT_IN = "No --head was given: using the built-in KEMAR head wherever one is needed."
_MOST_TRIALS = Limit(1_000_000, "trials", "Lower --trials.")
_LONGEST_TRIAL = Limit(60, "seconds a trial", "Lower --duration.")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """How each method did; the model comes first, and those in `BASELINES` do not spike.

    Attributes
    ----------
    scores
        By method, and then by measure; see `metrics.score`.
    truth
        (trials, 2), azimuth and elevation in degrees.
    estimates
        Likewise, by method; NaN where a method gave no answer.
    notes
        What stood in for data that were not given.
    spiking
        Whether the first method is a spiking model, and not a function.
    all_around
        Whether the trials are scored by their azimuth, as for an array.
    """

    scores: dict[str, dict[str, Score]]
    truth: np.ndarray = field(repr=False)
    estimates: dict[str, np.ndarray] = field(repr=False)
    notes: list[str]
    spiking: bool = True
    all_around: bool = False

    @property
    def model(self) -> str:
        """The name of the method that was evaluated."""
        return next(iter(self.scores))

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw each method's confusion matrices, and save them if given a path."""
        views: list[tuple[str, Callable[..., np.ndarray], float, tuple[float, float]]] = [
            ("lateral angle", lateral_angle, 10, (-90, 90)),
            ("azimuth", lambda azimuth, _: azimuth, 15, (-180, 180)),
        ]
        if np.ptp(self.truth[:, 1]) > 0:
            views.append(("elevation", lambda _, elevation: elevation, 10, (-40, 90)))
        figure, grid = new_figure(len(views), len(self.scores), panel=(3.3, 3.1), squeeze=False)
        for column, (method, estimates) in zip(grid.T, self.estimates.items(), strict=True):
            spikes = self.spiking and method == self.model
            column[0].set_title(f"{method} ({'spiking' if spikes else 'non-spiking'})")
            for axes, (label, angle, step, limits) in zip(column, views, strict=True):
                true, found = angle(*self.truth.T), angle(*estimates.T)
                mesh = draw_confusion(axes, true, found, step, label, limits)
        figure.colorbar(mesh, ax=grid, label="% of the trials at a true angle", shrink=0.5)
        if path is not None:
            save_figure(figure, path)
        return figure


def evaluate(
    head: PathLike | Head | Sequence[PathLike | Head] | None = None,
    model: Any = "duplex",
    *,
    sounds: Sounds = (),
    labels: PathLike | None = None,
    trials: int | None = None,
    duration: float | None = None,
    snr: float | None = None,
    render_head: PathLike | Head | None = None,
    scene: str | None = None,
    reverberation: float | None = None,
    pair: Sequence[int] | None = None,
    baselines: bool = True,
    backend: str | Backend = "native",
    channels: int | None = None,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
    notify: Callable[[str], None] | None = None,
) -> Evaluation:
    """Score a localization method on rendered sounds, or on labelled recordings.

    Each rendered trial is a random sound from a random one of the head's directions. Five
    non-spiking baselines, among them GCC-PHAT and SRP-PHAT, are scored on the same trials. A trial
    without an answer counts as a blind guess. An array has three baselines, and if it hears all
    around, ``azimuth`` is not folded to the front, and ``within_10`` is of the azimuth.

    Parameters
    ----------
    head
        The head that the model and the baselines are tuned to; by default the built-in KEMAR head.
        Of several heads, the model gets all, and the baselines and the rendering get the first.
    model
        Anything that `Localizer` takes as its model, a `Localizer`, or a function of your own. The
        function is called with each trial's `Sound`. It returns an azimuth in degrees,
        an (azimuth, elevation), a list of such pairs with the best first, or None for no answer.
    sounds
        The sounds to render: a folder, or a list of folders and `Sound` objects. By default they
        are synthetic speech and notes.
    labels
        The path of a table of recordings and their directions, as for `Localizer.train`. These are
        scored in place of rendered sounds, so the parameters for rendering must be left out.
    trials
        The number of trials to render; by default 200.
    duration
        The length of the excerpt of each sound, in seconds; by default 0.5. The loudest excerpt is
        used.
    snr
        If given, independent white noise is added to each ear at this signal-to-noise ratio, in dB.
    render_head
        The head to render through, if that is not ``head``.
    scene
        A background or a fault for each trial: ``"hiss"``, ``"quiet-fan"``, ``"fan"``,
        ``"loud-fan"``, ``"hum"``, ``"weak-microphone"`` or ``"reversed-microphone"``. With
        ``"clap"``, claps take the place of the sounds.
    reverberation
        If given, the trials are rendered in a simulated room with this reverberation time (RT60),
        in seconds from 0.05 to 3.
    pair
        The left and the right channel of labelled recordings that have more than two.
    baselines
        Whether to score the baselines too.
    backend
        The simulator, as for `Localizer`.
    channels
        The number of cochlear frequency channels, in place of the model's own.
    seed
        The seed of the trials, the neurons' noise and the confidence intervals.
    progress
        A function that is called with the fraction of the work that is done, from 0 to 1.
    notify
        A function that is called with each note on a stand-in for data that were not given. By
        default the notes are warnings.

    Returns
    -------
    evaluation :
        An object with these members.

        - ``scores[method][measure]``: a ``value``, its 95% confidence interval from ``low`` to
          ``high``, its ``unit``, and the number of ``trials`` that counted. The measures
          ``great_circle``, ``lateral``, ``azimuth``, ``elevation``, ``lateral_rms`` and
          ``polar_rms`` are errors in degrees. ``left_right``, ``front_back``, ``up_down``,
          ``quadrant_errors``, ``within_10`` and ``no_answer`` are percentages. The RMS and quadrant
          errors are those of Middlebrooks (1999).
        - ``truth`` and ``estimates[method]``: arrays of shape (trials, 2), with azimuth and
          elevation in degrees, or NaN where there was no answer.
        - ``model``: the name of the evaluated method, and ``notes``: the notes on stand-ins.
        - ``plot(path)``: draws each method's confusion matrices.

    References
    ----------
    Middlebrooks, J. C. (1999). Virtual localization improved by scaling nonindividualized
    external-ear transfer functions in frequency. *Journal of the Acoustical Society of America*
    106, 1493-1510.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> noise = binloc.white_noise(0.2, 44100)
    >>> evaluation = binloc.evaluate("mics:0.15", "duplex-light", sounds=[noise], trials=5, snr=20)
    >>> error = evaluation.scores["duplex-light"]["lateral"]
    >>> error.value < 5, error.unit, error.trials
    (True, 'degrees', 5)
    """
    rendering = [sounds or None, trials, duration, snr, render_head, scene, reverberation]
    _check_choice(labels is not None, [each is not None for each in rendering], pair is not None)
    conditions, room = (
        scene_named(scene or "clean"),
        None if reverberation is None else Room(reverberation),
    )
    if sounds and conditions.claps:
        raise SettingsError("The clap scene makes its own sounds. Leave out --sounds.")
    specs = head if isinstance(head, list | tuple) and head else [head or "kemar"]
    heads = [load_head(spec) for spec in specs]  # type: ignore[arg-type]
    method = method_for(model, heads, backend, seed, channels)
    known = head_for(method.model, heads[0]) if method.model else heads[0]
    array = channels_of(method.model) if method.model else microphones_of(known)
    all_around = is_array(known) and geometry_of(known).bearings.all_around
    notes = [] if head or array else [_BUILT_IN]
    chosen: Iterable[Trial]
    if labels is not None:
        chosen = labelled_trials(labels, wanted(array, pair))
        count = len(chosen)
    else:
        count = _checked_count(_TRIALS if trials is None else trials)
        sources = _sources(sounds, _DURATION if duration is None else duration, seed)
        heard_by = known if render_head is None else load_head(render_head)
        chosen = rendered_trials(heard_by, sources, count, snr, seed, conditions, room)
        notes += (
            []
            if sounds or conditions.claps
            else ["No --sounds were given: using synthetic speech and notes."]
        )
    for note in notes:
        notify(note) if notify else warnings.warn(note, BinlocWarning, stacklevel=2)
    others = Baselines(known) if baselines else None
    truth, estimates = _answers(method, others, chosen, count, progress, labels is not None)
    scores = {name: score(truth, found, seed, all_around) for name, found in estimates.items()}
    return Evaluation(scores, truth, estimates, notes, method.model is not None, all_around)


def _check_choice(labelled: bool, rendering: Sequence[bool], paired: bool) -> None:
    """Refuse settings that would have no effect on the kind of trials that was chosen."""
    options = [
        "--sounds",
        "--trials",
        "--duration",
        "--snr",
        "--render-head",
        "--scene",
        "--reverberation",
    ]
    given = [option for option, used in zip(options, rendering, strict=True) if used]
    if labelled and given:
        raise SettingsError(
            f"Labelled recordings are scored as they are. Leave out {', '.join(given)}."
        )
    if paired and not labelled:
        raise SettingsError("--pair picks channels of labelled recordings. Leave it out.")


def _checked_count(trials: int) -> int:
    if not isinstance(trials, int | np.integer) or trials < 1:
        raise InputError(f"The number of trials must be 1 or more, not {trials!r}.")
    _MOST_TRIALS.check(trials, "The evaluation")
    return trials


def _sources(sounds: Sounds, duration: float, seed: int) -> list[Sound]:
    if not duration >= SHORTEST:
        raise InputError(f"A trial of {duration:g} s is too short. Give at least {SHORTEST:g}.")
    _LONGEST_TRIAL.check(duration, "The evaluation")
    if not sounds:
        return [each for kind in SYNTHETIC for each in synthetic_sounds(kind, duration, seed)]
    found = []
    for each in [sounds] if isinstance(sounds, str | os.PathLike) else sounds:
        if isinstance(each, Sound):
            found.append(loudest_excerpt(each.mono(), duration))
        else:
            found += read_sources(each, duration)
    return found


def _answers(
    method: Method,
    baselines: Baselines | None,
    trials: Iterable[Trial],
    count: int,
    progress: Callable[[float], None] | None,
    warn: bool,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    methods = [method.name, *(baselines.names if baselines else ())]
    truth, estimates = np.empty((count, 2)), np.full((len(methods), count, 2), np.nan)
    for index, trial in enumerate(trials):
        truth[index] = trial.azimuth, trial.elevation
        with warnings.catch_warnings():
            if not warn:  # a rendered trial's faults were asked for
                warnings.simplefilter("ignore", BinlocWarning)
            estimates[0, index] = method.locate(trial.recording)
        if baselines:
            estimates[1:, index] = list(baselines.locate(trial.recording).values())
        if progress:
            progress((index + 1) / count)
    return truth, dict(zip(methods, estimates, strict=True))
