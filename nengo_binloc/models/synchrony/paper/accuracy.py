"""The first paper's ideal and approximate models in quiet: Figures 6, 8, 12, S1 and S2."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.evaluation.metrics import errors, fold_azimuth
from nengo_binloc.models.synchrony import figures as plots
from nengo_binloc.models.synchrony.paper import report
from nengo_binloc.models.synchrony.paper.bench import (
    GAIN_FIRST,
    NO_SYNCHRONY,
    NOISE,
    TONES,
    Bench,
    Heard,
)
from nengo_binloc.models.synchrony.paper.scale import Scale
from nengo_binloc.models.synchrony.params import IdealSynchronyParams

_IDEAL: dict[str, report.Printed] = {
    NOISE: (0, 1.5, 100, "90 to 98", "93 to 98"),
    "speech": (1, 3, 100, "90 to 98", "93 to 98"),
    "instrument": (2, 6, 100, "90 to 98", "93 to 98"),
    TONES: (6, 28, 100, 70, 64),
}
_APPROXIMATE: dict[str, report.Printed] = {
    TONES: (None,) * 5,
    "": ("2 to 7", "7 to 20", 100, None, None),
}
_FIELDS = [(45, 0), (-90, 30), (135, -15)]  # the assemblies whose receptive fields are drawn


def ideal_params(bench: Bench) -> IdealSynchronyParams:
    """The ideal model with the bench's cochlea and neurons."""
    names = [field.name for field in fields(IdealSynchronyParams)]
    return IdealSynchronyParams(**{name: getattr(bench.params, name) for name in names})


def both_models(bench: Bench, scale: Scale) -> dict[str, Heard]:
    """Figures 6, 8 B to I and S1. Returns the approximate model's trials."""
    confusions = {}
    for name, figure, params, count, paper in [
        ("ideal", "figure_6", ideal_params(bench), scale.ideal, _IDEAL),
        ("approximate", "figure_8", bench.params, scale.main, _APPROXIMATE),
    ]:
        heard = bench.test(name, bench.model(params), count)
        table = report.record_kinds(bench.run, name, heard, paper)
        noise, pooled = heard[NOISE], report.without_tones(heard)
        sources = noise.directions, noise.activation[:3], noise.truth[:3]
        tuning = _receptive_fields(bench, name, params)
        bench.run.save(plots.overview(f"The {name} model", sources, tuning, table), figure)
        confusions[f"{name} model"] = _folded(pooled.truth), _folded(pooled.estimate)
    bench.run.save(plots.confusions(confusions), "figure_s1")
    return heard


def controls(bench: Bench, scale: Scale) -> None:
    """The first trials of `both_models` again: without synchrony, and with an early gain."""
    ideal, approximate = bench.model(ideal_params(bench)), bench.model(bench.params)
    narrow = [*bench.broadband[1:], TONES]
    for name, model, control, kinds, count in [
        ("ideal", ideal, NO_SYNCHRONY, [NOISE], scale.ideal),
        ("approximate", approximate, NO_SYNCHRONY, bench.broadband, scale.control),
        ("approximate", approximate, GAIN_FIRST, narrow, scale.control),
    ]:
        for kind in kinds:
            trials = [replace(trial, control=control) for trial in bench.trials(kind, count)]
            heard = bench.hear(f"{name}, {kind}, {control}", model, trials)
            report.record_control(bench.run, f"{name}, {kind}", control, heard)


def _receptive_fields(bench: Bench, name: str, params: Any) -> plots.Maps:
    few = bench.head.subset([bench.head.nearest(*direction) for direction in _FIELDS])
    everywhere = bench.trials(NOISE, len(bench.head))
    heard = bench.hear(f"{name}, receptive fields", bench.model(params, few), everywhere)
    return heard.truth, heard.activation.T, heard.directions


def _folded(directions: np.ndarray) -> np.ndarray:
    return np.column_stack([fold_azimuth(directions[:, 0]), directions[:, 1]])


def front_and_back(bench: Bench) -> None:
    """Figure 8 E and F: the cues of two assemblies that mirror each other."""
    pair = bench.head.subset([bench.head.nearest(45, 0), bench.head.nearest(135, 0)])
    model = bench.model(bench.params, pair)
    cues = zip(pair.azimuth, model.tuning["delay"], model.tuning["gain"], strict=True)
    curves = {f"azimuth {azimuth:.0f}°": (delay, gain) for azimuth, delay, gain in cues}
    bench.run.save(plots.cue_curves(model.frequencies, curves), "figure_8_cues")


def channel_count(bench: Bench, scale: Scale) -> None:
    """Figure 8 J to L: three times the channels, and random subsets of them."""
    usual = bench.params.channels
    name = f"{3 * usual} channels"
    heard = bench.test(name, bench.variant(channels=3 * usual), scale.variant)
    report.record_kinds(bench.run, name, heard)
    fewer = heard[NOISE].with_channels(usual, bench.seed)
    many, few = report.values([heard[NOISE], fewer])[:, 0]
    bench.run.record(
        f"{name} over {usual} of them, {NOISE}: azimuth error",
        many / few if few else None,
        0.5,
        "ratio",
        trials=len(heard[NOISE].truth),
    )
    curves = {"approximate model": report.against_channels(bench, heard)}
    bench.run.save(plots.against_channels(curves), "figure_8_channels")


def error_by_azimuth(bench: Bench, noise: Heard) -> None:
    """Figure 12: without a difference between the ears, there is no cue to elevation."""
    found = errors(noise.truth, noise.estimate)
    median = np.abs(lateral_angle(*noise.truth.T)) < 1
    for where, chosen, paper in [("in", median, "close to 36"), ("off", ~median, None)]:
        mean = found["elevation"][chosen].mean() if chosen.any() else None
        name = f"approximate, {NOISE} {where} the median plane: elevation error"
        bench.run.record(name, mean, paper, "degrees", trials=chosen.sum())
    azimuth = 15 * np.round(fold_azimuth(noise.truth[:, 0]) / 15)
    figure = plots.errors_by_azimuth(azimuth, found["elevation"], found["azimuth"])
    bench.run.save(figure, "figure_12")


def horizontal_plane(bench: Bench, scale: Scale) -> None:
    """Figure S2: sources and assemblies at an elevation of 0 only."""
    head = scale.thinned(bench.head)
    plane = head.subset(head.elevation == head.elevation[np.abs(head.elevation).argmin()])
    tables = {}
    for name, params, azimuth in [
        ("ideal", ideal_params(bench), 0),
        ("approximate", bench.params, None),
    ]:
        label = f"{name}, horizontal plane"
        heard = bench.test(label, bench.model(params, plane), len(plane), plane)
        tables[label] = report.record_kinds(bench.run, label, heard, {TONES: [None], "": [azimuth]})
    bench.run.save(plots.performance(tables), "figure_s2")
