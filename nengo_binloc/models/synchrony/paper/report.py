"""The papers' five measures: into results.json, and into arrays for the plots."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.models.synchrony.paper.bench import NOISE, TONES, Bench, Heard

MEASURES = {
    "azimuth": "azimuth error",
    "elevation": "elevation error",
    "left_right": "left/right",
    "front_back": "front/back",
    "up_down": "up/down",
}
Printed = Sequence[float | str | None]  # what a paper gives for the first so many measures
ERRORS_ONLY: Printed = (None, None)

DEPARTURES = (
    "Unless labelled otherwise, directions share encoders and each ear takes half of the gain; "
    "the papers give each detector two encoders of its own.",
    "A gain after the cochlea makes each sound 80 dB SPL at the ears; the papers scale the source.",
    "The papers' speech and instrument recordings are not public: other sounds stand in.",
)


def note_departures(run: Run) -> None:
    """Say where every experiment differs from the papers."""
    for text in DEPARTURES:
        run.note(text)


def record(run: Run, name: str, heard: Heard, paper: Printed = ERRORS_ONLY) -> np.ndarray:
    """Record the measures that ``paper`` has entries for, and return the `table` of all."""
    scores = heard.scores()
    for (key, words), printed in zip(MEASURES.items(), paper, strict=False):
        found = scores[key]
        interval = f"95% interval {found.low:.1f} to {found.high:.1f}" if found.trials > 1 else ""
        run.record(
            f"{name}: {words}", found.value, printed, found.unit, trials=found.trials, note=interval
        )
    return np.array([(scores[key].value, scores[key].low, scores[key].high) for key in MEASURES])


def record_control(run: Run, name: str, control: str, heard: Heard) -> None:
    """Put a control's measures beside those that have been recorded under ``name``."""
    scores, recorded = heard.scores(), {finding.name for finding in run.findings}
    for key, words in MEASURES.items():
        if f"{name}: {words}" in recorded:
            run.control(f"{name}: {words}", control, scores[key].value, scores[key].trials)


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
