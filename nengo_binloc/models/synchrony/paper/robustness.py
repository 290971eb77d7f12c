"""The first paper's changes to the approximate model: Figures 9, 11, 13, 14, S3 and S4."""

from dataclasses import replace
from typing import Any

import numpy as np

from nengo_binloc.acoustics.directions import great_circle
from nengo_binloc.acoustics.head import Head
from nengo_binloc.evaluation.metrics import share_score
from nengo_binloc.frontend.cues import inside_pi_limit
from nengo_binloc.localizer.tuning import tune
from nengo_binloc.models.synchrony import figures as plots
from nengo_binloc.models.synchrony.paper import report
from nengo_binloc.models.synchrony.paper.bench import NOISE, Bench, Heard, Trial
from nengo_binloc.models.synchrony.paper.illustrations import head_phases
from nengo_binloc.models.synchrony.paper.scale import Scale
from nengo_binloc.models.synchrony.readout import SynchronyModel
from nengo_binloc.spiking.hearing import RATE

EMPTIEST = "best phases above 400 Hz in the emptiest eighth of a cycle"

_NOISES = (0, 0.5, 1, 1.5, 2, 3)  # mV
_TAUS = (0.25, 0.5, 1, 2, 4, 8, 16)  # ms
_SNRS = (-10, -5, 0, 5, 10, 20, 30)  # dB
# What the paper says of the conditions that get a verdict.
_SAID = {
    "membrane noise 2 mV": "reasonably accurate",
    "time constant 4 ms": "reasonable",
    "time constant 16 ms": "close to chance",
    "SNR 10 dB": "robust",
    "below 3 kHz": "close to none",
    "delays only": "much worse",
    "gains only": "much worse",
    "inside the pi-limit": "essentially none",
}
_CAPTIONS = {
    "figure_13": "Figure 13. Channels below 3 kHz only",
    "figure_s3": "Figure S3. Delays alone, and gains alone",
    "figure_s4": "Figure S4. Delays wrapped into the pi-limit",
    "figure_8_paper_wiring": "Figure 8G to I with two encoders for each detector, as in the paper",
}
_CONTINUOUS = 400.0  # Hz, above which the paper finds best phases spread continuously
_EIGHTHS = 8  # of a cycle; a small mammal's best phases gather in two of them
_VARIANTS: dict[str, dict[str, dict[str, Any]]] = {
    "figure_13": {"below 3 kHz": {"high": 3000.0}},
    "figure_s3": {"delays only": {"use_gains": False}, "gains only": {"use_delays": False}},
    "figure_s4": {"inside the pi-limit": {"pi_limit": True}},
    "figure_8_paper_wiring": {"the paper's wiring": {"shared_encoders": False}},
}
_LARGER = 1.1  # the size of the head that stands in for a second one


def sweeps(bench: Bench, scale: Scale) -> None:
    """Figure 9 A to C: membrane noise, the detectors' time constant, and noise in the ears."""

    def point(name: str, snr: float | None = None, **changes: float) -> np.ndarray:
        trials = bench.trials(NOISE, scale.control if name in _SAID else scale.sweep, snr=snr)
        heard = bench.hear(name, bench.variant(**changes), trials)
        return report.record(bench.run, name, heard, [_SAID.get(name)] * 2)

    noises = [point(f"membrane noise {x:g} mV", noise=x / 1000) for x in _NOISES]
    taus = [point(f"time constant {x:g} ms", detector_tau=x / 1000) for x in _TAUS]
    snrs = [point(f"SNR {x:g} dB", snr=x) for x in _SNRS]
    panels = {
        "membrane noise (mV)": (_NOISES, noises),
        "detectors' time constant (ms)": (_TAUS, taus),
        "signal-to-noise ratio (dB)": (_SNRS, snrs),
    }
    caption = "Figure 9A to C. The approximate model's errors for white noise, with 95% intervals."
    bench.run.save(plots.sweeps(panels), "figure_9", caption)


def adaptive_neurons(bench: Bench, scale: Scale) -> None:
    """Figure 9 D to F, and the same with the weight that the paper prints."""
    name, params = "adaptive neurons", replace(bench.params, adaptive=True)
    printed = params.voltage_scale * params.weight
    bench.run.note(
        f"Adaptive neurons get a weight of {1000 * params.jump:.1f} mV: two spikes of the paper's "
        f"{1000 * printed:g} mV hardly ever fire one."
    )
    heard = bench.test(name, bench.model(params), scale.adaptive)
    table = report.record_kinds(bench.run, name, heard)
    report.record(bench.run, f"{name}, all sounds", report.without_tones(heard), report.RANGES)
    caption = "Figure 9D to F. Adaptive exponential neurons in place of integrate-and-fire ones."
    bench.run.save(plots.performance({name: table}), "figure_9_adaptive", caption)
    name = f"{name} with the printed weight, {NOISE}"
    model = bench.variant(adaptive=True, weight=params.weight * printed / params.jump)
    printed_weight = bench.hear(name, model, bench.trials(NOISE, scale.adaptive))
    report.record(bench.run, name, printed_weight, report.RANGES)


def options(bench: Bench, scale: Scale, usual: dict[str, Heard]) -> None:
    """Figures 13, S3 and S4, and the paper's wiring: each beside the ``usual`` model."""
    first, name = slice(scale.variant), "approximate, the options' trials"
    same = {k: Heard(h.counts[first], h.truth[first], h.directions) for k, h in usual.items()}
    baseline = report.record_kinds(bench.run, name, same)
    report.record(bench.run, f"{name}, all sounds", report.without_tones(same))
    for figure, variants in _VARIANTS.items():
        tables = {}
        for name, changes in variants.items():
            heard = bench.test(name, bench.variant(**changes), scale.variant)
            tables[name] = report.record_kinds(bench.run, name, heard)
            report.record(bench.run, f"{name}, all sounds", report.without_tones(heard))
            if name in _SAID:  # a verdict rests on it, so it gets all the usual model's trials
                every = bench.test(name, bench.variant(**changes), scale.main, tones=False)
                pair = report.without_tones(every), report.without_tones(usual)
                report.record_rise(bench.run, f"{name}, all sounds", *pair, _SAID[name])
        caption = f"{_CAPTIONS[figure]}, above the usual model on the same trials."
        bench.run.save(plots.performance({**tables, "unchanged": baseline}), figure, caption)


def two_heads(bench: Bench, scale: Scale) -> None:
    """Figure 11: one network holds the assemblies of two heads."""
    heads = [bench.head, _second_head(bench)]
    model = tune(SynchronyModel, bench.params, heads)
    trials = [bench.trials(NOISE, scale.variant, head) for head in heads]
    heard = bench.hear("two heads", model, trials[0] + trials[1])
    report.record(bench.run, f"two heads, {NOISE}", heard, ["accurate"] * 2)
    second = np.arange(len(model.azimuth)) >= len(heads[0])
    played_to_second = np.arange(len(heard.truth)) >= len(trials[0])
    named = share_score(second[heard.activation.argmax(axis=1)] == played_to_second)
    bench.run.record(f"two heads, {NOISE}: right head", named, "identified", "%")
    shown = great_circle(45, 0, *heard.truth[~played_to_second].T).argmin()
    source, maps, curves = heard.truth[shown], {}, {}
    for name, head, own in zip(["first", "second"], heads, [~second, second], strict=True):
        maps[f"{name} head"] = heard.directions[own], heard.activation[shown, own]
        index = np.flatnonzero(own)[head.nearest(*source)]
        curves[f"{name} head"] = model.tuning["delay"][index], model.tuning["gain"][index]
    caption = "Figure 11. One network holds two heads: their cues for one source, and their spikes."
    bench.run.save(plots.two_heads(model.frequencies, curves, maps, source), "figure_11", caption)


def other_head(bench: Bench, scale: Scale) -> None:
    """Figure 8 again with the second head alone, since the errors depend on the head."""
    if len(bench.run.heads) > 1:
        name, head = "approximate, second head", _second_head(bench)
        heard = bench.test(name, bench.model(bench.params, head), scale.control, head, tones=False)
        report.record_kinds(bench.run, name, heard, {"": report.RANGES})


def _second_head(bench: Bench) -> Head:
    if len(bench.run.heads) > 1:
        return bench.prepared(bench.run.heads[1])
    bench.run.caution(
        f"No second --head was given: the first, {_LARGER:g} times as large, stands in."
    )
    return replace(bench.head, rate=round(RATE / _LARGER)).resampled(RATE)


def best_phases(bench: Bench, scale: Scale) -> None:
    """Figure 14: the head's phase differences, and the detectors' for delayed white noise."""
    model, reach = bench.model(bench.params), round(bench.params.max_delay * RATE)
    lags, impulses = np.arange(-reach, reach + 1, scale.lag_step), np.eye(2 * reach + 1)
    noise, ahead = bench.trials(NOISE, 1)[0].sound, np.zeros(1)
    lines = [
        Head("delay", impulses[np.r_[reach, reach + lag]][None], RATE, ahead, ahead) for lag in lags
    ]
    heard = bench.hear("best phases", model, [Trial(noise, line, None, 0) for line in lines])
    frequencies = model.frequencies
    best = lags[heard.counts.argmax(axis=0)].T / RATE
    heads, ours = head_phases(bench, frequencies), inside_pi_limit(best, frequencies) * frequencies
    cycles = {"the head's phase differences": heads, "the detectors' best phases": ours}
    caption = "Figure 14. Interaural phases over all directions, in each channel; 400 Hz is marked."
    bench.run.save(plots.phases(frequencies, cycles), "figure_14", caption)
    beyond = share_score((np.abs(model.tuning["delay"]) * frequencies > 0.5).ravel())
    bench.run.record("delays beyond the pi-limit", beyond.value, None, "%", trials=beyond.trials)
    high = ours[:, frequencies > _CONTINUOUS].ravel()
    counts = np.bincount(np.rint(_EIGHTHS * high).astype(int) % _EIGHTHS, minlength=_EIGHTHS)
    emptiest, note = 100 * counts.min() / len(high), "12.5% if even; every detector is counted"
    bench.run.record(EMPTIEST, emptiest, "continuous", "%", trials=len(high), note=note)
