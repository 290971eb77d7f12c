"""What the two papers claim, and how near a run must come. The papers' own ranges are the
tolerances; where they print one number, an error may be up to `_SLACK` larger."""

from collections.abc import Sequence

from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.evaluation.verdicts import Check
from nengo_binloc.models.synchrony.paper.bench import NO_SYNCHRONY, NOISE, TONES, Bench
from nengo_binloc.models.synchrony.paper.report import MEASURES

UNTRAINED = "detectors chosen at random"
GAIN = "gain from longer training"
SURE_GAIN = f"{GAIN}: lower end of the 95% interval"

_SLACK = 3.0  # degrees: a fifth of the grid's step
_LOST = 15.0  # degrees of azimuth error: a whole step of the grid, and twice the papers' worst


def first_paper(bench: Bench) -> None:
    """Judge the figures of `spike_timing.experiments`."""
    run = bench.run
    ideal = [f"ideal, {kind}" for kind in bench.broadband]
    run.judge(
        "The ideal model locates noise, speech and instruments (Figure 6).",
        *_within(run, ideal, 2 + _SLACK, 6 + _SLACK, 100),
        _lost(run, f"ideal, {NOISE}", NO_SYNCHRONY),
    )
    approximate = [f"approximate, {kind}" for kind in bench.broadband]
    run.judge(
        "A delay and a gain in each channel are enough (Figure 8).",
        *_within(run, approximate, 7, 20, 100),
        *(_lost(run, name, NO_SYNCHRONY) for name in approximate),
    )
    run.judge(
        "Even tones are located, and always on the right side (Figure 6).",
        *_within(run, [f"ideal, {TONES}"], 6 + _SLACK, 28 + _SLACK, 100),
    )
    both = run.ours("approximate, the options' trials, all sounds: azimuth error")
    run.judge(
        "Delays or gains alone do much worse than both (Figure S3).",
        run.check("delays only, all sounds: azimuth error", low=both + _SLACK),
        run.check("gains only, all sounds: azimuth error", low=both + _SLACK),
    )
    run.judge(
        "Neither high frequencies nor delays beyond the pi-limit are needed (Figures 13, S4).",
        run.check("below 3 kHz, all sounds: azimuth error", high=both + _SLACK),
        run.check("inside the pi-limit, all sounds: azimuth error", high=both + _SLACK),
    )


def second_paper(bench: Bench) -> None:
    """Judge the figures of `learning.experiments`."""
    run = bench.run
    run.judge(
        "Assemblies can be learned from labelled noise, without the head (Figure 3).",
        *_within(run, [f"learned, {kind}" for kind in bench.broadband], 8, 27, 97),
        _lost(run, f"learned, {NOISE}", UNTRAINED),
    )
    run.judge(
        "One second from each direction is enough (Figure 4).",
        *_within(run, ["learned from 1 s, all sounds"], 6 + _SLACK, 18 + _SLACK),
    )
    run.judge("Longer training improves the accuracy (Figure 4).", run.check(SURE_GAIN, low=1e-3))


def _within(run: Run, names: Sequence[str], *bounds: float) -> list[Check]:
    """The most azimuth and elevation error, then the least share on the right side."""
    checks = []
    for name in names:
        for words, bound in zip(MEASURES.values(), bounds, strict=False):
            low, high = (None, bound) if "error" in words else (bound, None)
            checks.append(run.check(f"{name}: {words}", low, high))
    return checks


def _lost(run: Run, name: str, control: str) -> Check:
    return run.check(f"{name}: azimuth error", low=_LOST, control=control)
