"""How well windows follow the truth, by the measures of the LOCATA and DCASE challenges.

In each window, answers and true sources are paired so that their lateral angles differ least. A
pair within 30 degrees is a detection, as in LOCATA (Evers et al., 2020). A true source without one
is a miss, and an answer without one is a false alarm. The F-score counts pairs within 20 degrees,
and every answer in a pause as a false positive, as in DCASE (Politis et al., 2021).
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nengo_binloc.acoustics.directions import wrap_azimuth
from nengo_binloc.evaluation.metrics import Score

_GATE, _DCASE, _NEAR = 30.0, 20.0, 10.0  # degrees
_SURE = 0.8

TRACK_MEASURES = {
    "lateral": "lateral error of detections, deg",
    "azimuth": "azimuth error of detections, deg",
    "within_10": "lateral within 10 deg, %",
    "right_when_sure": "the same above confidence 0.8, %",
    "misses": "misses, %",
    "false_alarms": "false alarms, % of windows",
    "f_score": "F-score within 20 deg, %",
    "id_switches": "id switches",
    "ids": "ids",
}


class Answer(NamedTuple):
    """One source in one window. A method may have no confidence and no ids."""

    lateral: float
    azimuth: float
    confidence: float = math.nan
    id: int | None = None


def score_track(
    truth: np.ndarray,
    loud: np.ndarray,
    windows: Sequence[Sequence[Answer]],
    all_around: bool = False,
) -> dict[str, Score]:
    """``truth`` is (windows, sources, 2): lateral angles and azimuths, or NaN for no source.

    A window that is not ``loud`` is a pause, in which nothing can be missed. For a method that
    hears ``all_around``, the azimuth takes the place of the lateral angle.
    """
    from scipy.optimize import linear_sum_assignment

    errors, sure, last_ids, counts = [], [], dict[int, int | None](), Counter[str]()
    by = int(all_around)  # the angle that decides
    for true, counted, answers in zip(truth, loud, windows, strict=True):
        there = np.flatnonzero(~np.isnan(true[:, 0]))
        gaps = np.abs(wrap_azimuth(true[there, by, None] - [answer[by] for answer in answers]))
        pairs = zip(*linear_sum_assignment(np.minimum(gaps, _GATE)), strict=True)
        detected = {int(n): int(there[row]) for row, n in pairs if gaps[row, n] < _GATE}
        counts["false"] += len(answers) - len(detected)
        counts.update({"true": len(there) if counted else 0, "answers": len(answers)})
        for n, answer in enumerate(answers if counted else ()):
            off = np.full(2, np.inf)
            if n in detected:
                errors.append(off := np.abs(wrap_azimuth(true[detected[n]] - answer[:2])))
                counts["switches"] += last_ids.get(detected[n], answer.id) != answer.id
                last_ids[detected[n]] = answer.id
            sure += [off[by] <= _NEAR] * (answer.confidence > _SURE)
    lateral, azimuth = np.reshape(errors, (-1, 2)).T
    deciding = azimuth if all_around else lateral
    ids = {answer.id for answers in windows for answer in answers} - {None}
    true_count, both = counts["true"], counts["true"] + counts["answers"]
    return {
        "lateral": _ratio(lateral.sum(), len(errors), "degrees"),
        "azimuth": _ratio(azimuth.sum(), len(errors), "degrees"),
        "within_10": _ratio(100 * np.sum(deciding <= _NEAR), true_count, "%"),
        "right_when_sure": _ratio(100 * sum(sure), len(sure), "%"),
        "misses": _ratio(100 * (true_count - len(errors)), true_count, "%"),
        "false_alarms": _ratio(100 * counts["false"], len(windows), "%"),
        "f_score": _ratio(200 * np.sum(deciding <= _DCASE), both, "%"),
        "id_switches": _count(counts["switches"], len(windows) * bool(ids)),
        "ids": _count(len(ids), len(windows) * bool(ids)),
    }


def _ratio(total: float, count: int, unit: str) -> Score:
    """Windows are not independent, so there is no confidence interval."""
    return Score(float(total / count) if count else math.nan, math.nan, math.nan, unit, count)


def _count(count: int, windows: int) -> Score:
    return Score(float(count) if windows else math.nan, math.nan, math.nan, "", windows)
