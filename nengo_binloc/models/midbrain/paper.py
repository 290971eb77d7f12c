"""Liu, Erwin and Wermter (2008): noise and speech from seven angles, through the midbrain model."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.scene import render
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import tone, white_noise
from nengo_binloc.evaluation.metrics import Score, errors, mean_score, share_score
from nengo_binloc.evaluation.report import About
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.localizer.localizer import Localizer
from nengo_binloc.models.midbrain import figures
from nengo_binloc.models.midbrain.params import MidbrainParams
from nengo_binloc.models.midbrain.readout import MidbrainModel
from nengo_binloc.plotting.figures import plain
from nengo_binloc.spiking.hearing import RATE

ANGLES = np.arange(-90, 91, 30)
DURATION = 1.5  # s
_TOLERANCE = 15.0  # degrees: half way to the next angle
_EXAMPLE = ANGLES.tolist().index(60)  # Figures 6 and 7 are of a voice at 60 degrees to the left
_NOISES, _QUICK_SOUNDS = 10, 3
_TIMED = 10.0  # s of sound
_HIGH = np.geomspace(1300, 3800, 9)  # Hz: a period here is shorter than the range of delays
_BAND = 50.0  # Hz: the width of a narrow band
_SLACK = 5.0  # percentage points by which a figure may miss the paper's
_NO_GATE, _FLAT, _ONE_CURVE = "no level map", "a flat time map", "one curve for all channels"
_EVERY_CELL = "leads beyond the head's counted as 90 degrees"
_EQUATION_3 = "efficiency_merged_equation_3"
_ABOUT = About(
    "Liu, Erwin and Wermter (2008)",
    "Liu J, Erwin H, Wermter S (2008). Mobile robot broadband sound localisation using a "
    "biologically inspired spiking neural network. IEEE/RSJ International Conference on "
    "Intelligent Robots and Systems.",
    "In 16 cochlear channels from 200 Hz to 4 kHz, spiking cells map the time difference between "
    "the ears, and others the level difference. The level map gives a rough angle, and only time "
    "cells within 30 degrees of it count. A trial is 1.5 s of one sound, rendered through the head "
    "from one of seven angles between -90 and 90 degrees.",
    {
        "Efficiency": "The share of the time cells' spikes that stand for the true one of the "
        "seven angles, averaged over the kinds of sound. It is not a share of trials. Chance is "
        "14%.",
        "Located": "The answer is within 15 degrees of the true angle.",
        "Equation 3": "The paper's one curve from level difference to angle, for all channels. "
        "Unless a figure names it, ours has a table for each channel instead.",
        "Gate": "The angles within 30 degrees of the level map's estimate.",
    },
)


@dataclass(frozen=True)
class Outcome:
    """What the model made of some sounds; every array starts with the axes (angle, sound).

    ``shares`` holds the share of the spikes that stand for each of `ANGLES`: for the time map
    alone, for the merged cues, and for the controls.
    """

    features: np.ndarray
    error: np.ndarray  # lateral, degrees
    right: np.ndarray  # answered, and within the tolerance
    right_without_gate: np.ndarray
    shares: dict[str, np.ndarray]


def experiments(run: Run) -> None:
    """Figures 6, 7 and 9, the efficiencies, and the speed."""
    head, seed, run.about = run.heads[0], run.settings.seed, _ABOUT
    # Drawn apart from the noise that the model is calibrated with.
    seeds = np.random.SeedSequence(seed).generate_state(_NOISES).tolist()
    noises = [white_noise(DURATION, RATE, each) for each in seeds]
    voices = run.sounds(DURATION, synthetic=["speech"])
    most = _QUICK_SOUNDS if run.settings.quick else None
    run.note(
        "Departures from the paper: rendered sounds, not a robot's recordings; a faster membrane "
        "than Table I's; level cells that are coincidence detectors, with a table of angles for "
        "each channel; an answer that may lie outside the gate. Positive angles are left."
    )
    run.caution("Sounds rendered through a measured head stand in for the robot's recordings.")
    localizer = Localizer(head, "midbrain", seed=seed)
    model = _model_of(localizer)
    broadband = {name: sounds[:most] for name, sounds in {"white noise": noises, **voices}.items()}
    outcomes = {name: _listen(run, name, model, head, each) for name, each in broadband.items()}
    voice = next(iter(voices))
    printed = _model_of(Localizer(head, MidbrainParams().as_printed()))
    flat = _listen(run, "Table I as printed", printed, head, voices[voice][:1])

    _record(run, outcomes)
    one_curve = _model_of(Localizer(head, MidbrainParams(level_tables=False)))
    heard = [_listen(run, _ONE_CURVE, one_curve, head, each) for each in broadband.values()]
    run.control("efficiency_merged", _ONE_CURVE, _pooled(heard, "merged"))
    label = "efficiency of the merged cues, with the paper's Equation 3"
    run.record(_EQUATION_3, _pooled(heard, "merged"), 80, "%", label=label)
    narrow = _narrow_sounds(run, model, head, seeds[0])
    run.record(
        "efficiency_table_i_as_printed",
        _pooled([flat], "time_alone"),
        25,
        "%",
        label="efficiency of time alone, with the neurons of Table I",
        note=f"time alone; a flat map gives {100 / len(ANGLES):.0f}",
    )
    clock, processor = _cost(localizer, head)
    run.record("speed", 1 / clock, 2, "times real time", note="by the clock, on this machine")
    label = "processor time for a second of sound"
    run.record(
        "processor_time", 1e3 * processor, None, "ms per second", note="all threads", label=label
    )
    example, angle = outcomes[voice].features[_EXAMPLE, 0], ANGLES[_EXAMPLE]
    as_printed = printed, flat.features[_EXAMPLE, 0]
    caption = "Figure 6. The time map of a voice at 60 degrees, with our neurons and Table I's."
    run.save(figures.time_maps(model, example, *as_printed, angle), "figure_6", caption)
    caption = "Figure 7. The level map of the same voice."
    run.save(figures.level_map(model, example, angle), "figure_7", caption)
    panels = {
        f"{plain(name)}\n{view}: {efficiency(shares):.0f}%": shares.mean(axis=1)
        for name, each in (outcomes | narrow).items()
        for view, shares in [
            ("time alone", each.shares["time_alone"]),
            ("merged", each.shares["merged"]),
        ]
    }
    caption = "Figure 9. The angles that the spikes stand for, against the true angle."
    run.save(figures.distributions(ANGLES, panels), "figure_9", caption)
    _judge(run, list(narrow))


def _narrow_sounds(run: Run, model: MidbrainModel, head: Head, seed: int) -> dict[str, Outcome]:
    """Our extension: above 1.2 kHz time is ambiguous, and level must choose among its peaks."""
    pitches = _HIGH[:: 4 if run.settings.quick else 1]
    noise = np.fft.rfft(white_noise(DURATION, RATE, seed).samples[:, 0])
    inside = np.abs(np.arange(len(noise)) / DURATION - pitches[:, None]) <= _BAND / 2
    sounds = {
        "tones above 1.2 kHz": [tone(pitch, DURATION, RATE) for pitch in pitches],
        "narrow bands above 1.2 kHz": [Sound(wave, RATE) for wave in np.fft.irfft(noise * inside)],
    }
    outcomes = {name: _listen(run, name, model, head, each) for name, each in sounds.items()}
    _record_kinds(run, outcomes)
    for name, each in outcomes.items():
        # At the side a head's shadow is as shallow as at 30 degrees, so level can mislead there.
        right, ungated = (rows[1:-1] for rows in (each.right, each.right_without_gate))
        figure = f"within_15: {name}, up to 60 degrees"
        label = f"trials located: {name}, up to 60 degrees"
        run.record(figure, share_score(right), None, "%", note="share of trials", label=label)
        run.control(figure, _NO_GATE, share_score(ungated))
    return outcomes


def _judge(run: Run, narrow: Sequence[str]) -> None:
    half = run.ours("efficiency_merged") / 2
    run.judge(
        "With time alone, about a quarter of the spikes stand for the true angle.",
        run.check("efficiency_time_alone", 25 - _SLACK, 25 + _SLACK),
    )
    run.judge(
        "Merging level with time raises that to 80%.",
        run.check(_EQUATION_3, 80 - _SLACK, 80 + _SLACK),
        run.check("efficiency_merged", 80 - _SLACK, 80 + _SLACK),
        run.check("efficiency_merged", high=half, control=_NO_GATE),
        run.check("efficiency_merged", high=run.ours("efficiency_merged") - 25, control=_FLAT),
        caveat="A table for each channel is our departure. The claim is reproduced only if the "
        "paper's Equation 3 reaches the figure too.",
    )
    run.judge(
        "With the merged cues, nine in ten sounds within 45 degrees of ahead are located.",
        run.check("right_within_45_of_ahead", low=90 - _SLACK),
        run.check("right_within_45_of_ahead", high=90 - _SLACK, control=_NO_GATE),
        caveat="The paper credits the merging. If time alone does as well, the figure is reached "
        "but does not show that mechanism.",
    )
    for name in narrow:
        run.judge(
            f"For {name}, time is ambiguous and level resolves it.",
            run.check(f"within_15: {name}", low=80 - _SLACK),
            run.check(f"within_15: {name}", high=50, control=_NO_GATE),
            extension=True,
        )
    run.judge(
        "The neurons of Table I detect coincidence.",
        run.check("efficiency_table_i_as_printed", low=25 - _SLACK),
    )


def efficiency(shares: np.ndarray) -> float:
    """The paper's measure: the percentage of the spikes that stand for the true angle."""
    return 100 * float(np.diagonal(shares.mean(axis=1)).mean())


def _cost(localizer: Localizer, head: Head) -> np.ndarray:
    """Seconds on the clock, and of processor time, per second of sound: the best of three."""
    ears, taken = render(white_noise(_TIMED, RATE, seed=1), head, 30), []
    for _ in range(3):
        start = time.perf_counter(), time.process_time()
        localizer.locate(ears)
        taken.append(np.subtract((time.perf_counter(), time.process_time()), start))
    return np.min(taken, axis=0) / ears.duration


def _model_of(localizer: Localizer) -> MidbrainModel:
    assert isinstance(localizer.model, MidbrainModel)
    return localizer.model


def _listen(
    run: Run, label: str, model: MidbrainModel, head: Head, sounds: Sequence[Sound]
) -> Outcome:
    places = [head.subset(head.nearest(angle)) for angle in ANGLES.tolist()]
    true = lateral_angle(*np.hstack([[place.azimuth, place.elevation] for place in places]))
    if np.abs(true - ANGLES).max() > _TOLERANCE / 3:
        run.note(f"{head.name} lacks some of the seven angles: using its nearest directions.")
    heard = run.map(label, partial(_hear, model.params, model.tuning, sounds), places)
    features = np.array([each["features"] for each in heard])
    time_alone = features.copy()
    model.maps(time_alone)[1][:] = 0
    (error, right), (_, by_time) = (_answers(model, each, true) for each in (features, time_alone))
    return Outcome(features, error, right, by_time, _shares(model, features, true))


def _answers(
    model: MidbrainModel, features: np.ndarray, true: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each trial's lateral error, and whether it was answered within the tolerance."""
    estimates = [model.estimate(trial) for row in features for trial in row]
    found = np.array([(v.azimuth, 0) if v else (np.nan, np.nan) for v in estimates])
    error = errors(np.outer(np.repeat(true, features.shape[1]), [1, 0]), found)["lateral"]
    right = (error <= _TOLERANCE) & np.isfinite(found[:, 0])
    return error.reshape(len(ANGLES), -1), right.reshape(len(ANGLES), -1)


def _shares(model: MidbrainModel, features: np.ndarray, true: np.ndarray) -> dict[str, np.ndarray]:
    time_map, angles = model.maps(features)[0], model.cell_angles
    weighted, gate = model.time_weights @ time_map, model.gate(features, angles)
    spikes = {
        "time_alone": time_map.sum(axis=-2),
        "merged": weighted * gate,
        "true_gate": weighted * (np.abs(angles - true[:, None, None]) <= model.params.tolerance),
        _NO_GATE: weighted,
        _FLAT: gate,
    }
    # Equation 3 has no solution for a longer lead than the head gives: those cells have no angle.
    shares = {name: _by_angle(each * model.possible, angles) for name, each in spikes.items()}
    return {**shares, _EVERY_CELL: _by_angle(spikes["merged"], angles)}


def _hear(
    params: MidbrainParams, tuning: Mapping[str, np.ndarray], sounds: Sequence[Sound], place: Head
) -> dict[str, np.ndarray]:
    """The features of each sound, from the one direction that ``place`` has."""
    localizer = Localizer(model=MidbrainModel(params, tuning))
    return {"features": np.array([localizer.features(render(s, place, 0)) for s in sounds])}


def _by_angle(spikes: np.ndarray, cell_angles: np.ndarray) -> np.ndarray:
    nearest = np.abs(cell_angles[:, None] - ANGLES).argmin(axis=1)
    counts = spikes @ np.eye(len(ANGLES))[nearest]
    return counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1e-30)


def _pooled(outcomes: Sequence[Outcome], view: str) -> Score:
    """The mean efficiency over the kinds of sound.

    The seven angles are fixed, so its interval comes from resampling each kind's sounds.
    """
    sounds = [100 * np.einsum("asa->s", each.shares[view]) / len(ANGLES) for each in outcomes]
    scores, trials = [mean_score(each) for each in sounds], sum(o.error.size for o in outcomes)
    mean = float(np.mean([score.value for score in scores]))
    below, above = np.linalg.norm([(s.value - s.low, s.high - s.value) for s in scores], axis=0)
    return Score(mean, mean - below / len(scores), mean + above / len(scores), "%", trials)


def _record(run: Run, outcomes: Mapping[str, Outcome]) -> None:
    everything = list(outcomes.values())
    for name, paper, note, words in [
        ("time_alone", 25, "share of spikes", "time alone"),
        ("merged", 80, "share of spikes", "the merged cues, with a table for each channel"),
        ("true_gate", None, "a control, with the gate centred on the true angle", "a perfect gate"),
    ]:
        ours, label = _pooled(everything, name), f"efficiency of {words}"
        run.record(f"efficiency_{name}", ours, paper, "%", note=note, label=label)
    for name in (_NO_GATE, _FLAT, _EVERY_CELL):
        run.control("efficiency_merged", name, _pooled(everything, name))
    central, name = np.abs(ANGLES) < 45, "right_within_45_of_ahead"
    right = share_score(np.hstack([each.right[central] for each in everything]))
    run.record(name, right, 90, "%", label="trials located within 45 degrees of ahead")
    ungated = np.hstack([each.right_without_gate[central] for each in everything])
    run.control(name, _NO_GATE, share_score(ungated))
    _record_kinds(run, outcomes)


def _record_kinds(run: Run, outcomes: Mapping[str, Outcome]) -> None:
    for name, each in outcomes.items():
        label = f"efficiency of the merged cues: {name}"
        run.record(f"efficiency_merged: {name}", _pooled([each], "merged"), None, "%", label=label)
        right, label = share_score(each.right), f"trials located: {name}"
        run.record(f"within_15: {name}", right, None, "%", note="share of trials", label=label)
        run.control(f"within_15: {name}", _NO_GATE, share_score(each.right_without_gate))
        error, label = mean_score(each.error.ravel()), f"mean lateral error: {name}"
        run.record(f"lateral_error: {name}", error, None, "degrees", label=label)
