"""Labelled recordings to learn from: opened and checked, and for an array, measured."""

import dataclasses
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.array_geometry import ArrayGeometry
from nengo_binloc.acoustics.channel_map import ChannelMap
from nengo_binloc.acoustics.directions import lateral_angle, to_vectors, wrap_azimuth
from nengo_binloc.acoustics.head import MOST_RECEIVERS
from nengo_binloc.diagnosis.mono_detector import MonoDetector
from nengo_binloc.errors import InputError, warn
from nengo_binloc.frontend.arrivals import in_recording
from nengo_binloc.io.audio.channels import ALL_CHANNELS
from nengo_binloc.io.audio.recording import Recording, open_recording
from nengo_binloc.io.tables.labels import read_labels
from nengo_binloc.readout.model import Example

Labels = PathLike | Iterable[Sequence[Any]]
_COMMON = 6.0  # the least strength of a sound that two microphones heard; unrelated noise has 4


def read_examples(labels: Labels, pair: Sequence[int] | None) -> list[Example]:
    """Open and check every recording, and group them by direction.

    Without a ``pair``, the recordings keep all their channels.
    """
    rows: Any = labels
    if isinstance(labels, str | os.PathLike):
        rows = [(label.path, label.azimuth, label.elevation) for label in read_labels(labels)]
    groups: dict[tuple[float, float], list[Recording]] = {}
    labelled: dict[str, tuple[float, float]] = {}
    first: Recording | None = None
    for recording, azimuth, *rest in rows:
        elevation = float(rest[0]) if rest else 0.0
        if not (np.isfinite(azimuth) and abs(elevation) <= 90):
            raise InputError(f"Azimuth {azimuth:g}, elevation {elevation:g} is no direction.")
        direction = round(elevation, 2), float(wrap_azimuth(round(azimuth, 2)))
        opened = open_recording(recording, pair=ALL_CHANNELS if pair is None else pair)
        if opened.channels != (first := first or opened).channels:
            raise InputError(
                f"{opened.name} has {opened.channels} channels, and {first.name} has "
                f"{first.channels}. Make all the recordings with the same microphones."
            )
        if opened.channels == 2 and abs(lateral_angle(azimuth, elevation)) >= 0.5:
            _warn_if_mono(opened)  # straight ahead, both ears may well hear the same
        groups.setdefault(direction, []).append(opened)
        is_file = isinstance(recording, str | os.PathLike)
        if is_file and labelled.setdefault(os.fspath(recording), direction) != direction:
            warn(f"{recording} is labelled with more than one direction, and teaches both.")
    if len(groups) < 2:
        raise InputError(f"Training needs 2 or more directions; the labels have {len(groups)}.")
    return [Example(az, el, recordings) for (el, az), recordings in sorted(groups.items())]


def _warn_if_mono(recording: Recording) -> None:
    detector = MonoDetector(recording.rate)
    for block in () if recording.rendered else recording.blocks():
        detector.add(block)
    for finding in detector.findings(ended=True):
        warn(f"{recording.name}: {finding.message}")


def measure_array(examples: Sequence[Example]) -> ArrayGeometry:
    """From recordings with three or more channels. Those that hear nothing alike are left out."""
    takes = [(example, each) for example in examples for each in example.recordings]
    found = [in_recording(each.blocks(), each.rate) for _, each in takes]
    for (example, each), arrivals in zip(takes, found, strict=True):
        if np.sum(arrivals.strengths > _COMMON) < 2:  # one is the channel that all are held against
            raise dataclasses.replace(example, recordings=[each]).unheard()
    times, strengths = np.swapaxes(found, 0, 1)
    used, width = np.median(strengths, axis=0) > _COMMON, len(times.T)
    if not 3 <= used.sum() <= MOST_RECEIVERS:
        raise InputError(
            f"{used.sum()} of the recordings' {width} channels hear the same sounds; an array "
            f"needs 3 to {MOST_RECEIVERS}. To learn from two of them, name them with --pair."
        )
    if not used.all():
        warn(
            f"These channels are left out: {', '.join(map(str, np.flatnonzero(~used)))}. They do "
            "not hear what the others hear, as an empty or a processed channel does not."
        )
    vectors = to_vectors(*np.transpose([(each.azimuth, each.elevation) for each, _ in takes]))
    channels = ChannelMap(tuple(np.flatnonzero(used).tolist()), width)
    return ArrayGeometry.fitted(vectors, times[:, used], channels, "The training recordings")
