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
from nengo_binloc.acoustics.stimuli import white_noise
from nengo_binloc.evaluation.metrics import errors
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


@dataclass(frozen=True)
class Outcome:
    """What the model made of some sounds; every array starts with the axes (angle, sound).

    ``time_alone`` and ``merged`` hold the share of the spikes that stand for each of `ANGLES`.
    So does ``true_gate``, a control: ``merged`` if the level map always gave the true angle.
    """

    features: np.ndarray
    error: np.ndarray  # lateral, degrees
    right: np.ndarray  # answered, and within the tolerance
    time_alone: np.ndarray
    merged: np.ndarray
    true_gate: np.ndarray


def experiments(run: Run) -> None:
    """Figures 6, 7 and 9, the efficiencies, and the speed."""
    head, seed = run.heads[0], run.settings.seed
    # Drawn apart from the noise that the model is calibrated with.
    seeds = np.random.SeedSequence(seed).generate_state(_NOISES).tolist()
    noises = [white_noise(DURATION, RATE, each) for each in seeds]
    voices = run.sounds(DURATION, synthetic=["speech"])
    most = _QUICK_SOUNDS if run.settings.quick else None
    run.note(
        "Departures from the paper: rendered sounds, not a robot's recordings; a faster membrane "
        "than Table I's; level cells that are coincidence detectors. Positive angles are left."
    )
    localizer = Localizer(head, "midbrain", seed=seed)
    model = _model_of(localizer)
    outcomes = {
        name: _listen(run, name, model, head, sounds[:most])
        for name, sounds in {"white noise": noises, **voices}.items()
    }
    voice = next(iter(voices))
    printed = _model_of(Localizer(head, MidbrainParams().as_printed()))
    flat = _listen(run, "Table I as printed", printed, head, voices[voice][:1])

    _record(run, outcomes)
    run.record(
        "efficiency_table_i_as_printed",
        efficiency(flat.time_alone),
        25,
        "%",
        trials=flat.error.size,
        note=f"time alone; a flat map gives {100 / len(ANGLES):.0f}",
    )
    clock, processor = _cost(localizer, head)
    run.record("speed", 1 / clock, 2, "times real time", note="by the clock, on this machine")
    run.record("processor_time", 1e3 * processor, None, "ms per second", note="all threads")
    example, angle = outcomes[voice].features[_EXAMPLE, 0], ANGLES[_EXAMPLE]
    as_printed = printed, flat.features[_EXAMPLE, 0]
    run.save(figures.time_maps(model, example, *as_printed, angle), "figure_6")
    run.save(figures.level_map(model, example, angle), "figure_7")
    panels = {
        f"{plain(name)}, {view}: {efficiency(shares):.0f}%": shares.mean(axis=1)
        for name, each in outcomes.items()
        for view, shares in [("time alone", each.time_alone), ("merged", each.merged)]
    }
    run.save(figures.distributions(ANGLES, panels), "figure_9")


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
    estimates = [model.estimate(trial) for row in features for trial in row]
    found = np.array([(v.azimuth, 0) if v else (np.nan, np.nan) for v in estimates])
    error = errors(np.outer(np.repeat(true, len(sounds)), [1, 0]), found)["lateral"]
    right = (error <= _TOLERANCE) & np.isfinite(found[:, 0])
    time_map = model.maps(features)[0]
    weighted = model.time_weights @ time_map
    true_gate = np.abs(model.cell_angles - true[:, None, None]) <= model.params.tolerance
    return Outcome(
        features,
        error.reshape(len(ANGLES), -1),
        right.reshape(len(ANGLES), -1),
        _by_angle(time_map.sum(axis=-2), model.cell_angles),
        _by_angle(weighted * model.gate(features, model.cell_angles), model.cell_angles),
        _by_angle(weighted * true_gate, model.cell_angles),
    )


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


def _record(run: Run, outcomes: Mapping[str, Outcome]) -> None:
    everything = list(outcomes.values())
    trials = sum(each.error.size for each in everything)
    for name, paper, note in [
        ("time_alone", 25, "share of spikes"),
        ("merged", 80, "share of spikes"),
        ("true_gate", None, "a control, with the gate centred on the true angle"),
    ]:
        ours = np.mean([efficiency(getattr(each, name)) for each in everything])
        run.record(f"efficiency_{name}", float(ours), paper, "%", trials=trials, note=note)
    central = np.hstack([each.right[np.abs(ANGLES) < 45] for each in everything])
    run.record("right_within_45_of_ahead", 100 * central.mean(), 90, "%", trials=central.size)
    for name, each in outcomes.items():
        record = partial(run.record, trials=each.error.size)
        record(f"efficiency_merged: {name}", efficiency(each.merged), None, "%")
        record(f"within_15: {name}", 100 * each.right.mean(), None, "%", note="share of trials")
        record(f"lateral_error: {name}", each.error.mean(), None, "degrees")
