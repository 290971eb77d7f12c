"""Making a model: from heads, or from labelled recordings."""

import dataclasses
import json
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from nengo_binloc._storage import limits
from nengo_binloc._storage.archive import from_json
from nengo_binloc._storage.cache import cached
from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import lateral_angle, wrap_azimuth
from nengo_binloc.acoustics.head import Head, check_size
from nengo_binloc.backends.feeding import hear, seconds_in
from nengo_binloc.backends.protocol import Backend, Counts, Session
from nengo_binloc.diagnosis.mono_detector import MonoDetector
from nengo_binloc.errors import BinlocWarning, InputError, warn
from nengo_binloc.io.audio.recording import Recording, open_recording
from nengo_binloc.io.tables.labels import read_labels
from nengo_binloc.localizer.registry import checked, is_a_users, model_type, model_type_for
from nengo_binloc.readout.model import USABLE_BAND, Example, Model
from nengo_binloc.spiking.hearing import RATE, HearingNetwork

Progress = Callable[[float], None]  # called with the share that is done
Labels = PathLike | Iterable[Sequence[Any]]


def choose(model: Any, channels: int | None) -> tuple[type[Model], Any]:
    """The kind of model and its parameters, from a name, a class, a model or parameters."""
    if isinstance(model, Model):
        kind, params = type(model), model.params
    elif isinstance(model, str | type):
        kind = model_type(model) if isinstance(model, str) else checked(model, model.__name__)
        try:
            params = kind.params_type()
        except TypeError as error:
            raise InputError(
                f"The parameters of the {kind.name} model lack a default ({error}). "
                "Give each one a default, or pass the parameters as the model."
            ) from error
    else:
        kind, params = model_type_for(model), model
    if channels is None:
        return kind, params
    if not isinstance(channels, int | np.integer):
        raise InputError(f"The number of channels must be a whole number, not {channels!r}.")
    if not hasattr(params, "channels"):
        raise InputError(f"The {kind.name} model has no parameter 'channels'. Leave that out.")
    return kind, dataclasses.replace(params, channels=int(channels))


def _joined(heads: Sequence[Head]) -> Head:
    heads = [head.resampled(RATE) for head in heads]
    if len(heads) == 1:
        return heads[0]
    taps = max(head.responses.shape[2] for head in heads)
    check_size("The heads together", sum(map(len, heads)), taps)
    padding = [[(0, 0), (0, 0), (0, taps - head.responses.shape[2])] for head in heads]
    return Head(
        " + ".join(head.name for head in heads),
        np.concatenate([np.pad(h.responses, pad) for h, pad in zip(heads, padding, strict=True)]),
        RATE,
        np.concatenate([head.azimuth for head in heads]),
        np.concatenate([head.elevation for head in heads]),
        all(head.lateral_only for head in heads),
    )


def tune(kind: type[Model], params: Any, heads: Sequence[Head]) -> Model:
    """A model with the directions of all ``heads``, in order. Built-in ones are cached."""
    channels, highest = getattr(params, "channels", 1), min(RATE, *(head.rate for head in heads))
    directions, subject = sum(map(len, heads)), f"The {kind.name} model"
    limits.CHANNELS.check(channels, subject)
    limits.DIRECTIONS.check(directions, subject)
    limits.PAIRS.check(channels * directions, subject)
    limits.NEURONS.check(channels * directions * kind.neurons_per_pair, subject)
    if is_a_users(kind):  # its code may have changed since it was last tuned
        return kind.from_head(params, _joined(heads), USABLE_BAND * highest)

    def compute() -> dict[str, np.ndarray]:
        model = kind.from_head(params, _joined(heads), USABLE_BAND * highest)
        text = json.dumps(dataclasses.asdict(model.params), default=np.generic.item)
        return {**model.tuning, "params": np.array(text)}

    key = [(h.responses, h.rate, h.azimuth, h.elevation, h.lateral_only) for h in heads]
    arrays = cached(kind.name, [repr(params), *(part for each in key for part in each)], compute)
    return kind(from_json(kind.params_type, json.loads(arrays.pop("params").item())), arrays)


def read_examples(labels: Labels, pair: Sequence[int] | None) -> list[Example]:
    """Open and check every recording, and group them by direction."""
    rows: Any = labels
    if isinstance(labels, str | os.PathLike):
        rows = [(label.path, label.azimuth, label.elevation) for label in read_labels(labels)]
    groups: dict[tuple[float, float], list[Recording]] = {}
    labelled: dict[str, tuple[float, float]] = {}
    for recording, azimuth, *rest in rows:
        elevation = float(rest[0]) if rest else 0.0
        if not (np.isfinite(azimuth) and abs(elevation) <= 90):
            raise InputError(f"Azimuth {azimuth:g}, elevation {elevation:g} is no direction.")
        direction = round(elevation, 2), float(wrap_azimuth(round(azimuth, 2)))
        opened = open_recording(recording, pair=pair)
        if abs(lateral_angle(azimuth, elevation)) >= 0.5:  # else both ears may hear the same
            _warn_if_mono(opened)
        groups.setdefault(direction, []).append(opened)
        is_file = isinstance(recording, str | os.PathLike)
        if is_file and labelled.setdefault(os.fspath(recording), direction) != direction:
            message = f"{recording} is labelled with more than one direction, and teaches both."
            warnings.warn(message, BinlocWarning, stacklevel=3)
    if len(groups) < 2:
        raise InputError(f"Training needs 2 or more directions; the labels have {len(groups)}.")
    return [Example(az, el, recordings) for (el, az), recordings in sorted(groups.items())]


def _warn_if_mono(recording: Recording) -> None:
    detector = MonoDetector(recording.rate)
    for block in () if recording.rendered else recording.blocks():
        detector.add(block)
    for finding in detector.findings(ended=True):
        warn(f"{recording.name}: {finding.message}")


def learn(
    kind: type[Model],
    params: Any,
    examples: Sequence[Example],
    backend: Backend,
    seed: int,
    progress: Progress | None,
) -> Model:
    """A model with the directions of ``examples``."""
    sessions: dict[HearingNetwork, Session] = {}
    total, done = sum(r.duration for example in examples for r in example.recordings), 0.0

    def listen(network: HearingNetwork, recording: Recording) -> Iterator[Counts]:
        nonlocal done
        if network not in sessions:
            sessions[network] = backend.open(network, seed)
        for counts in hear(sessions[network], network, recording):
            yield counts
            done += seconds_in(counts, network)
            if progress:
                progress(min(done / total, 1.0))

    try:
        return kind.from_examples(params, examples, listen)
    finally:
        for session in sessions.values():
            session.close()
