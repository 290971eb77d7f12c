"""The first paper's ideal and approximate models in quiet: Figures 6, 8, 12, S1 and S2."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.evaluation.metrics import (
    Score,
    difference_score,
    errors,
    fold_azimuth,
    mean_score,
)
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
    "": (*report.RANGES, 100, None, None),
}
SYMMETRIC = "both ears given the left one's responses"
_RESAMPLES = 2000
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
        caption = (
            f"Figure {figure[-1]}. The {name} model. Above: every assembly's spikes for three "
            "noises. Middle: three assemblies' receptive fields. Below: errors and shares right, "
            "with 95% intervals."
        )
        bench.run.save(plots.overview(f"The {name} model", sources, tuning, table), figure, caption)
        confusions[f"{name} model"] = _folded(pooled.truth), _folded(pooled.estimate)
    caption = "Figure S1. Answers against true directions, for all sounds but tones."
    bench.run.save(plots.confusions(confusions), "figure_s1", caption)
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
    caption = "Figure 8E and F. The delays and gains of two assemblies, in front and behind."
    bench.run.save(plots.cue_curves(model.frequencies, curves), "figure_8_cues", caption)


def channel_count(bench: Bench, scale: Scale) -> None:
    """Figure 8 J to L: three times the channels, and random subsets of them."""
    usual = bench.params.channels
    name = f"{3 * usual} channels"
    heard = bench.test(name, bench.variant(channels=3 * usual), scale.variant)
    report.record_kinds(bench.run, name, heard)
    many, few = _with_fewer(heard[NOISE], usual, bench.seed)["azimuth"]
    figure = f"{name} over {usual} of them, {NOISE}: azimuth error"
    bench.run.record(figure, _ratio(many, few, bench.seed), 0.5, "ratio")
    for key, (many, few) in _with_fewer(report.without_tones(heard), usual, bench.seed).items():
        figure = f"{name} against {usual} of them, all sounds: fall in {key} error"
        fall = mean_score(few - many)
        bench.run.record(figure, fall, "above 0", "degrees", label=report.label(figure))
    curves = {"approximate model": report.against_channels(bench, heard)}
    caption = f"Figure 8J to L. Errors and shares right with random subsets of {name}."
    bench.run.save(plots.against_channels(curves), "figure_8_channels", caption)


def _with_fewer(heard: Heard, size: int, seed: int) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each trial's error with all the channels, and its mean error with ``size`` random ones."""
    many, few = (errors(h.truth, h.estimate) for h in (heard, heard.with_channels(size, seed)))
    return {
        key: (many[key], few[key].reshape(-1, len(heard.truth)).mean(axis=0))
        for key in ("azimuth", "elevation")
    }


def _ratio(above: np.ndarray, below: np.ndarray, seed: int) -> Score | None:
    """The ratio of two means over the same trials, with a bootstrap interval."""
    if not below.any():
        return None
    draws = np.random.default_rng(seed).integers(len(above), size=(_RESAMPLES, len(above)))
    tops, bottoms = above[draws].sum(axis=1), below[draws].sum(axis=1)
    low, high = np.percentile(tops[bottoms > 0] / bottoms[bottoms > 0], [2.5, 97.5])
    return Score(above.sum() / below.sum(), low, high, "ratio", len(above))


def error_by_azimuth(bench: Bench, noise: Heard) -> None:
    """Figure 12: without a difference between the ears, there is no cue to elevation."""
    run, found = bench.run, errors(noise.truth, noise.estimate)
    median = _in_median_plane(*noise.truth.T)
    for where, chosen, paper in [("off", ~median, None), ("in", median, "close to 36")]:
        name = f"approximate, {NOISE} {where} the median plane: elevation error"
        error = mean_score(found["elevation"][chosen])
        run.record(name, error, paper, "degrees", label=report.label(name))
    run.control(name, SYMMETRIC, _symmetric_elevation_error(bench))
    rise = difference_score(*(mean_score(found["azimuth"][each]) for each in (~median, median)))
    name = f"approximate, {NOISE}: azimuth error off the median plane, less that in it"
    run.record(name, rise, "above 0", "degrees", label=report.label(name))
    azimuth = 15 * np.round(fold_azimuth(noise.truth[:, 0]) / 15)
    figure = plots.errors_by_azimuth(azimuth, found["elevation"], found["azimuth"])
    caption = "Figure 12. The approximate model's errors for white noise, by the source's azimuth."
    run.save(figure, "figure_12", caption)


def _in_median_plane(azimuth: np.ndarray, elevation: np.ndarray) -> np.ndarray:
    return np.abs(lateral_angle(azimuth, elevation)) < 1


def _symmetric_elevation_error(bench: Bench) -> Score | None:
    """In the median plane of a head whose ears are exactly alike there."""
    median, responses = (
        _in_median_plane(bench.head.azimuth, bench.head.elevation),
        bench.head.responses.copy(),
    )
    if not median.any():
        return None
    responses[median, 1] = responses[median, 0]
    head = replace(bench.head, responses=responses)
    trials = bench.trials(NOISE, len(head), head.subset(median))
    heard = bench.hear("a symmetric median plane", bench.model(bench.params, head), trials)
    return heard.scores()["elevation"]


def blind_guess(bench: Bench) -> None:
    """The errors of answering with any of the head's directions, whatever the sound."""
    directions = np.column_stack([bench.head.azimuth, bench.head.elevation])
    found = errors(
        directions.repeat(len(directions), axis=0), np.tile(directions, (len(directions), 1))
    )
    for key, paper in [("azimuth", None), ("elevation", 36)]:
        bench.run.record(f"a blind guess: {key} error", found[key].mean(), paper, "degrees")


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
    caption = "Figure S2. Sources and assemblies in the horizontal plane only."
    bench.run.save(plots.performance(tables), "figure_s2", caption)
