"""What the paper claims, and how near a run must come."""

from collections.abc import Mapping

from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.evaluation.verdicts import Check
from nengo_binloc.models.lso.paper.trials import SHUFFLED, UNTRAINED

_SLACK = 5.0  # percentage points by which a figure may fall short of the paper's
_CHANCE = 100 * 2 / 13  # %, with the side given


def judge(run: Run, paper: Mapping[float, tuple[float, ...]]) -> None:
    """Judge the figures of `experiments.experiments` by the paper's Table I."""

    def as_good(frequency: float, suffix: str = "") -> list[Check]:
        return [
            run.check(f"{measure}_{frequency / 1000:g}khz{suffix}", low=printed - _SLACK)
            for measure, printed in zip(("exact", "within_10"), paper[frequency], strict=False)
        ]

    run.judge(
        "ReSuMe learns 13 azimuths from the level difference of a 15 kHz tone (Table I).",
        *as_good(15_000, "_all_heads"),
        *(
            run.check("exact_15khz_all_heads", high=2 * _CHANCE, control=name)
            for name in (UNTRAINED, SHUFFLED)
        ),
    )
    run.judge("It does so at 5 and 25 kHz too (Table I).", *as_good(5000), *as_good(25_000))
    run.judge("It generalises to tones 200 Hz away (Table I).", *as_good(14_800), *as_good(15_200))
    run.judge("One fibre from each ear is enough.", *as_good(15_000, "_1_fibres"))
    run.judge(
        "It fails 1.2 kHz below the frequency that it was trained at (Figure 14).",
        run.check("exact_3.8khz_trained_at_5khz", high=2 * _CHANCE),
    )
