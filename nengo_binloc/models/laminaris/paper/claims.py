"""What the paper claims, and how near a run must come."""

from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.models.laminaris.paper.controls import SMOOTHED, UNIFORM

UNTRAINED = "before learning"

_MARGIN = 10.0  # percentage points within which two shares count as the same
_PERIODIC = 0.5  # correlation with a sinusoid; unrelated weights give about 0.1
_FOLLOWS = 0.1  # periods; unrelated phases are a quarter of a period apart
_FILLS = 0.18  # periods; 0.25 if best delays fill the limit evenly


def judge(run: Run) -> None:
    """Judge the figures of `experiments.experiments`."""
    run.judge(
        "The weights become periodic over the whole range of delays (Figures 2 and 4).",
        run.check("weights_periodicity", low=_PERIODIC),
        run.check("weights_last_over_first_third", low=0.5),
        run.check("weights_periodicity", high=_PERIODIC / 2, control=UNTRAINED),
    )
    run.judge(
        "The best delay follows a teacher ITD inside the limit, up to 8 kHz (Figure 2).",
        run.check("teacher_error", high=_FOLLOWS),
        run.check("teacher_error_inside_8khz", high=_FOLLOWS),
        run.check("teacher_error_inside_8khz", low=2 * _FOLLOWS, control=UNTRAINED),
    )
    lower = run.ours("pi_limit_after") - _MARGIN
    run.judge(
        "Periodic weights put 85% of best delays inside the pi-limit (Figure 5).",
        run.check("pi_limit_after", low=85),
        *(run.check("pi_limit_after", high=lower, control=name) for name in (SMOOTHED, UNIFORM)),
    )
    if run.check("pi_limit_after", high=lower, control=SMOOTHED).passed is False:
        run.note(
            "The share inside the pi-limit does not come from periodicity: it stays, or rises, "
            "when that is smoothed away. Any weights that span all delays on both sides centre "
            "the tuning curve near 0."
        )
    run.judge(
        "The best delays that are inside the limit fill it (Figure 5).",
        run.check("best_delay_spread_inside", low=_FILLS),
        run.check("best_delay_spread_inside", high=_FILLS, control=SMOOTHED),
    )
    run.judge(
        "The printed values put 85% of best delays inside the limit.",
        run.check("pi_limit_after_printed", low=85),
    )
