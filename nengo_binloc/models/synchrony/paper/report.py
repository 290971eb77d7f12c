"""The papers' five measures: into results.json, and into arrays for the plots."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from nengo_binloc.evaluation.metrics import errors, mean_score
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.models.synchrony.paper.bench import NOISE, TONES, Bench, Heard

MEASURES = {
    "azimuth": "azimuth error",
    "elevation": "elevation error",
    "left_right": "left/right",
    "front_back": "front/back",
    "up_down": "up/down",
}
WRONG_SIDE = "answers on the wrong side"
Printed = Sequence[float | str | None]  # what a paper gives for the first so many measures
ERRORS_ONLY: Printed = (None, None)
RANGES: Printed = ("2 to 7", "7 to 20")  # the approximate model's errors, without tones

DEPARTURES = (
    "Unless labelled otherwise, directions share encoders and each ear takes half of the gain; "
    "the papers give each detector two encoders of its own.",
    "A gain after the cochlea makes each sound 80 dB SPL at the ears; the papers scale the source.",
)
STAND_INS = "The papers' speech and instrument recordings are not public: other sounds stand in."
_PLAIN = {
    "approximate, the options' trials": "approximate model, on the trials of its variants",
    "approximate,": "approximate model,",
    "ideal,": "ideal model,",
    "all sounds": "all sounds but tones",
    "left/right": "left and right told apart",
    "front/back": "front and back told apart",
    "up/down": "up and down told apart",
    "time constant": "detectors' time constant",
}


def note_departures(run: Run) -> None:
    """Say where every experiment differs from the papers."""
    for text in DEPARTURES:
        run.note(text)
    run.caution(STAND_INS)


def label(name: str) -> str:
    """A figure's name in plain words."""
    for short, words in _PLAIN.items():
        name = name.replace(short, words)
    return name


def record(run: Run, name: str, heard: Heard, paper: Printed = ERRORS_ONLY) -> np.ndarray:
    """Record the measures that ``paper`` has entries for, and return the `table` of all."""
    scores = heard.scores()
    for (key, words), printed in zip(MEASURES.items(), paper, strict=False):
        found = scores[key]
        figure = f"{name}: {words}"
        run.record(figure, found, printed, found.unit, label=label(figure))
    if len(paper) > 2:
        sides, figure = scores["left_right"], f"{name}: {WRONG_SIDE}"
        wrong = np.round(sides.trials * (1 - sides.value / 100))
        none = 0 if paper[2] == 100 else None
        run.record(figure, wrong, none, "trials", trials=sides.trials, label=label(figure))
    return np.array([(scores[key].value, scores[key].low, scores[key].high) for key in MEASURES])


def record_rise(run: Run, name: str, heard: Heard, usual: Heard, paper: str) -> None:
    """By how much each error exceeds the ``usual`` one, trial by trial."""
    ours, theirs = (errors(each.truth, each.estimate) for each in (heard, usual))
    for key in ("azimuth", "elevation"):
        figure, rise = f"{name}: rise in {MEASURES[key]}", mean_score(ours[key] - theirs[key])
        run.record(figure, rise, paper, "degrees", label=label(figure))


def record_control(run: Run, name: str, control: str, heard: Heard) -> None:
    """Put a control's measures beside those that have been recorded under ``name``."""
    scores, recorded = heard.scores(), {finding.name for finding in run.findings}
    for key, words in MEASURES.items():
        if f"{name}: {words}" in recorded:
            run.control(f"{name}: {words}", control, scores[key])


def record_kinds(
    run: Run, name: str, heard: Mapping[str, Heard], paper: Mapping[str, Printed] | None = None
) -> dict[str, np.ndarray]:
    """`record` each kind of sound. A key of ``paper`` is part of a kind's name; "" is any other."""

    def printed(kind: str) -> Printed:
        matches = [values for key, values in (paper or {}).items() if key in kind.lower()]
        return matches[0] if matches else ERRORS_ONLY

    return {
        kind: record(run, f"{name}, {kind}", each, printed(kind)) for kind, each in heard.items()
    }


def against_channels(
    bench: Bench, heard: Mapping[str, Heard]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Numbers of channels, and for each kind the measures with so many: (sizes, measures)."""
    channels = heard[NOISE].counts.shape[1]
    sizes = np.unique(np.geomspace(2, channels, 7).round().astype(int))
    return sizes, {
        kind: values(each.with_channels(size, bench.seed) for size in sizes)
        for kind, each in heard.items()
    }


def values(conditions: Iterable[Heard]) -> np.ndarray:
    """The measures without their intervals: (conditions, measures)."""
    return np.array([[s[key].value for key in MEASURES] for s in map(Heard.scores, conditions)])


def without_tones(heard: Mapping[str, Heard]) -> Heard:
    """The trials of all broadband sounds together."""
    return Heard.pooled([each for kind, each in heard.items() if kind != TONES])
