"""What the two papers claim, and how near a run must come. The papers' own ranges are the
tolerances; where they print one number, or only words, an error may be up to `_SLACK` larger."""

from collections.abc import Sequence

from nengo_binloc.evaluation.report import About
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.evaluation.verdicts import Check
from nengo_binloc.models.synchrony.paper.accuracy import SYMMETRIC
from nengo_binloc.models.synchrony.paper.bench import NO_SYNCHRONY, NOISE, TONES, Bench
from nengo_binloc.models.synchrony.paper.report import WRONG_SIDE
from nengo_binloc.models.synchrony.paper.robustness import EMPTIEST

UNTRAINED = "detectors chosen at random"
GAIN = "gain from longer training"
SURE_GAIN = f"{GAIN}: lower end of the 95% interval"

_METHOD = (
    "Each direction has an assembly of coincidence detectors, one in each of 80 cochlear channels "
    "from 150 Hz to 5 kHz. A filter before each ear's spiking encoder undoes what the head does to "
    "a sound from that direction, so that only such a sound makes the two encoders fire together. "
    "The answer is the direction of the most active assembly. A trial is one sound, rendered "
    "through the head from one direction; the papers play every sound from every direction."
)
_TERMS = {
    "Azimuth error": "The mean error in degrees, with the back folded onto the front.",
    "Elevation error": "The mean error in degrees.",
    "Told apart": "The share of trials on the correct side, among sources off the dividing plane.",
}
FIRST = About(
    "Goodman and Brette (2010), spike timing",
    "Goodman DFM, Brette R (2010). Spike-timing-based computation in sound localization. "
    "PLoS Computational Biology 6(11): e1000993. doi:10.1371/journal.pcbi.1000993",
    f"{_METHOD} Sounds last 0.5 s.",
    {
        "Ideal model": "Each ear is filtered by the other ear's response to the direction.",
        "Approximate model": "Each channel has only a delay and a gain. All variants are of it.",
        **_TERMS,
        "Rise in an error": "Its mean excess over the usual model's, on the same trials.",
        "Median plane": "The directions that are equally far from both ears.",
        "Pi-limit": "A delay of half a period of the channel's frequency.",
        "SNR": "The signal-to-noise ratio, with unrelated white noise in each ear.",
    },
)
SECOND = About(
    "Goodman and Brette (2010), learning",
    "Goodman DFM, Brette R (2010). Learning to localise sounds with spiking neural networks. "
    "Advances in Neural Information Processing Systems 23.",
    f"{_METHOD} Sounds last 1 s.",
    {
        "Hard-wired": "Each channel's delay and gain are computed from the head's responses.",
        "Learned": "Of 69 delays and 61 gains in each channel, those whose detector fired most "
        "while white noise played from the direction.",
        **_TERMS,
    },
)

_SLACK = 3.0  # degrees: a fifth of the grid's step
_LOST = 15.0  # degrees of azimuth error: a whole step of the grid, and twice the papers' worst
_RANGE = 7.0, 20.0  # degrees: the approximate model's highest errors in the paper
_REASONABLE = _RANGE[0] + _SLACK, _RANGE[1] + _SLACK
_NEAR_CHANCE = 0.75  # of a blind guess's error
_ABOVE_0 = 1e-3  # degrees
_ERRORS = ("azimuth error", "elevation error")


def first_paper(bench: Bench) -> None:
    """Judge the figures of `spike_timing.experiments`."""
    _accuracy(bench)
    _robustness(bench.run)
    _cues(bench.run)


def _accuracy(bench: Bench) -> None:
    run, ideal = bench.run, [f"ideal, {kind}" for kind in bench.broadband]
    run.judge(
        "The ideal model locates noise, speech and instruments (Figure 6).",
        *_within(run, ideal, 2 + _SLACK, 6 + _SLACK),
        *_right_side(run, ideal),
        _lost(run, f"ideal, {NOISE}", NO_SYNCHRONY),
    )
    run.judge(
        "Even tones are located, and always on the right side (Figure 6).",
        *_within(run, [f"ideal, {TONES}"], 6 + _SLACK, 28 + _SLACK),
        *_right_side(run, [f"ideal, {TONES}"]),
    )
    approximate = [f"approximate, {kind}" for kind in bench.broadband]
    second = [f"approximate, second head, {kind}" for kind in bench.broadband]
    run.judge(
        "A delay and a gain in each channel are enough (Figure 8).",
        *_within(run, approximate + second * (len(run.heads) > 1), *_RANGE),
        *_right_side(run, approximate),
        *(_lost(run, name, NO_SYNCHRONY) for name in approximate),
    )
    many, usual = f"{3 * bench.params.channels} channels", f"{bench.params.channels} of them"
    run.judge(
        "Errors fall with more channels (Figure 8J to L).",
        *(
            run.check(f"{many} against {usual}, all sounds: fall in {error}", low=_ABOVE_0)
            for error in _ERRORS
        ),
    )
    run.judge(
        "Three times the channels halve the azimuth error for white noise (Figure 8J).",
        run.check(f"{many} over {usual}, {NOISE}: azimuth error", 0.25, 0.75),
    )
    run.judge(
        "One network holds two heads, and tells which one a sound came through (Figure 11).",
        *_within(run, [f"two heads, {NOISE}"], *_RANGE),
        run.check(f"two heads, {NOISE}: right head", low=75),
        caveat="A guess names the right head in half of the trials.",
    )
    median = f"approximate, {NOISE} in the median plane: elevation error"
    chance = _NEAR_CHANCE * run.ours("a blind guess: elevation error")
    run.judge(
        "In the median plane, elevation is close to chance (Figure 12A).",
        run.check(median, low=chance),
        run.check(median, low=chance, control=SYMMETRIC),
        caveat="A measured head is not quite symmetric, and the model can use the differences. "
        "The control takes them away.",
    )
    run.judge(
        "The azimuth error is larger away from the median plane (Figure 12B).",
        run.check(
            f"approximate, {NOISE}: azimuth error off the median plane, less that in it",
            low=_ABOVE_0,
        ),
    )


def _robustness(run: Run) -> None:
    for claim, name in [
        (
            "Estimates stay reasonable with 2 mV of membrane noise (Figure 9A).",
            "membrane noise 2 mV",
        ),
        (
            "Estimates stay reasonable with a time constant of 4 ms (Figure 9B).",
            "time constant 4 ms",
        ),
        ("Estimates stay reasonable at an SNR of 10 dB (Figure 9C).", "SNR 10 dB"),
    ]:
        run.judge(claim, *_within(run, [name], *_REASONABLE))
    for error in _ERRORS:
        least = _NEAR_CHANCE * run.ours(f"a blind guess: {error}")
        run.judge(
            f"With a time constant of 16 ms, the {error} is close to chance (Figure 9B).",
            run.check(f"time constant 16 ms: {error}", low=least),
            caveat="The paper says so of all time constants above 10 ms. Close to chance is here "
            "three quarters of a blind guess's error, or more.",
        )
    adaptive = [
        "adaptive neurons, all sounds",
        f"adaptive neurons with the printed weight, {NOISE}",
    ]
    run.judge(
        "Adaptive exponential neurons give similar results (Figure 9D to F).",
        *_within(run, adaptive, *_REASONABLE),
        caveat="Unless it is the printed one, their weight is 12.5 mV, where the paper has 10 mV.",
    )


def _cues(run: Run) -> None:
    def rises(name: str, low: float | None = None, high: float | None = None) -> list[Check]:
        return [run.check(f"{name}, all sounds: rise in {error}", low, high) for error in _ERRORS]

    run.judge(
        "Delays or gains alone do much worse than both (Figure S3).",
        *rises("delays only", low=_SLACK),
        *rises("gains only", low=_SLACK),
    )
    run.judge(
        "Frequencies above 3 kHz are not needed, for azimuth or elevation (Figure 13).",
        *rises("below 3 kHz", high=_SLACK),
    )
    run.judge(
        "Delays beyond the pi-limit are not needed, for azimuth or elevation (Figure S4).",
        *rises("inside the pi-limit", high=_SLACK),
    )
    run.judge(
        "Above 400 Hz, best phases are spread continuously over the cycle (Figure 14).",
        run.check(EMPTIEST, low=100 / 16),
        caveat="Every eighth of the cycle must hold half of an even share.",
    )


def second_paper(bench: Bench) -> None:
    """Judge the figures of `learning.experiments`."""
    run, learned = bench.run, [f"learned, {kind}" for kind in bench.broadband]
    run.judge(
        "Assemblies can be learned from labelled noise, without the head (Figure 3).",
        *_within(run, learned, 8, 27),
        *(run.check(f"{name}: left/right", low=97) for name in learned),
        _lost(run, f"learned, {NOISE}", UNTRAINED),
    )
    run.judge(
        "One second from each direction is enough (Figure 4).",
        *_within(run, ["learned from 1 s, all sounds"], 6 + _SLACK, 18 + _SLACK),
    )
    run.judge("Longer training improves the accuracy (Figure 4).", run.check(GAIN, low=_ABOVE_0))


def _within(run: Run, names: Sequence[str], azimuth: float, elevation: float) -> list[Check]:
    return [
        run.check(f"{name}: {error}", high=most)
        for name in names
        for error, most in zip(_ERRORS, (azimuth, elevation), strict=True)
    ]


def _right_side(run: Run, names: Sequence[str]) -> list[Check]:
    """No interval can establish the paper's 100%, but one trial refutes it: so they are counted."""
    return [run.check(f"{name}: {WRONG_SIDE}", high=0) for name in names]


def _lost(run: Run, name: str, control: str) -> Check:
    return run.check(f"{name}: azimuth error", low=_LOST, control=control)
