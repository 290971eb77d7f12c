"""Making a model: from heads, or from labelled recordings."""

import dataclasses
import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from nengo_binloc._storage import limits
from nengo_binloc._storage.archive import from_json
from nengo_binloc._storage.cache import cached
from nengo_binloc.acoustics.array_geometry import ArrayGeometry
from nengo_binloc.acoustics.head import Head, check_size, is_array
from nengo_binloc.backends.feeding import hear, seconds_in
from nengo_binloc.backends.protocol import Backend, Counts, Session
from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.frontend.arrivals import geometry_of
from nengo_binloc.io.audio.recording import Recording
from nengo_binloc.localizer.lessons import measure_array
from nengo_binloc.localizer.registry import checked, is_a_users, model_type, model_type_for
from nengo_binloc.readout.array.array_model import ArrayModel, pair_head
from nengo_binloc.readout.model import USABLE_BAND, Example, Model
from nengo_binloc.spiking.hearing import RATE, HearingNetwork

Progress = Callable[[float], None]  # called with the share that is done


def choose(model: Any, channels: int | None) -> tuple[type[Model], Any]:
    """The kind of model and its parameters, from a name, a class, a model or parameters."""
    if isinstance(model, Model):
        kind, params = type(model.pair if isinstance(model, ArrayModel) else model), model.params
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
    """A model with the directions of all ``heads``, in order, or for one array."""
    if not any(map(is_array, heads)):
        return _tuned_to_ears(kind, params, heads)
    if len(heads) > 1:
        raise SettingsError("An array cannot share a network with other heads. Give --head once.")
    return _tuned_to_array(kind, params, geometry_of(heads[0]))


def _tuned_to_array(kind: type[Model], params: Any, geometry: ArrayGeometry) -> Model:
    if not kind.hears_arrays:
        left, right = geometry.widest_pair
        spacing = np.linalg.norm(geometry.positions[left] - geometry.positions[right])
        channels = geometry.channels.channels
        raise SettingsError(
            f"The {kind.name} model hears with two microphones, and not with an array. Use duplex "
            f"or duplex-light, or pick a pair, as in --pair {channels[left]},{channels[right]} "
            f"--head mics:{spacing:.3g}. Its angles are then counted from across that pair."
        )
    return ArrayModel(_tuned_to_ears(kind, params, [pair_head(geometry)]), geometry)


def _tuned_to_ears(kind: type[Model], params: Any, heads: Sequence[Head]) -> Model:
    """Built-in models are cached."""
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
    parts = [repr(params), *kind.shipped_arrays(), *(part for each in key for part in each)]
    arrays = cached(kind.name, parts, compute)
    return kind(from_json(kind.params_type, json.loads(arrays.pop("params").item())), arrays)


def learn(
    kind: type[Model],
    params: Any,
    examples: Sequence[Example],
    backend: Backend,
    seed: int,
    progress: Progress | None,
) -> Model:
    """A model with the directions of ``examples``, or for the array that they show."""
    if examples[0].recordings[0].channels > 2:
        return _tuned_to_array(kind, params, measure_array(examples))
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
