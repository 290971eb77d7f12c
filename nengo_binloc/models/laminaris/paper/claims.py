"""What the paper claims, and how near a run must come."""

from nengo_binloc.evaluation.report import About
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.models.laminaris.paper.controls import SMOOTHED, UNTRAINED
from nengo_binloc.models.laminaris.paper.populations import QUIETER
from nengo_binloc.models.laminaris.paper.teachers import NEAR

ABOUT = About(
    "Fontaine and Brette (2011)",
    "Fontaine B, Brette R (2011). Neural development of binaural tuning through Hebbian learning "
    "predicts frequency-dependent best delays. Journal of Neuroscience 31:11692. "
    "doi:10.1523/JNEUROSCI.0237-11.2011",
    "A neuron of the barn owl's nucleus laminaris hears 250 phase-locked fibres from each ear, "
    "through axons with random delays of 0 to 667 µs. Spike-timing-dependent plasticity (STDP) "
    "changes its weights while it hears noise. The weights are then frozen, and its firing rate "
    "is measured against the interaural time difference (ITD). Characteristic frequencies are 2 "
    "to 8 kHz. Neurons of one frequency share their fibres and noise, but the intervals treat "
    "them as independent.",
    {
        "Best delay": "The ITD of the tuning curve's highest peak, anywhere in the axons' range.",
        "Period": "One cycle of the neuron's characteristic frequency.",
        "The limit": "The pi-limit: a best delay within half a period of 0 is inside it.",
        "Teacher": "The one ITD that a neuron hears throughout its development.",
        "Periodicity": "The correlation of the weights with one sinusoid of the neuron's period "
        "over axonal delay, in the worse half of the delays. Random weights give about 0.1.",
        "Weight of long over short delays": "The mean weight in the last third of the axonal "
        "delays, over that in the first third.",
        "Scaled weights": "For the test, a neuron's weights are multiplied by one factor, which "
        "sets its rate in unrelated noises. The paper does not do this.",
    },
)

_PERIODIC = 0.5  # correlation with a sinusoid; unrelated weights give about 0.1
_FOLLOWS = 0.1  # periods; unrelated phases are a quarter of a period apart
_FILLS = 0.18  # periods; 0.25 if best delays fill the limit evenly
_MOST = 70.0  # %, where the paper says "most" and gives no number
_NEAR_PAPER = 80.0  # %: five points under the paper's lowest
_GAIN = 25.0  # points: half of the paper's
_AMENDED = "It rests on a potentiation of 5%, where the paper prints 1%, and on a quiet sound."
_SCALED = "The weights were scaled for the test, as they were for Figure 5A."


def judge(run: Run, recordings: bool) -> None:
    """Judge the figures of `experiments.experiments`."""
    run.judge(
        "Learning puts 85 to 90% of best delays inside the pi-limit (Figure 5A).",
        run.check("pi_limit_after", low=run.ours("pi_limit_before")),
        run.check("pi_limit_after", low=_NEAR_PAPER),
        run.check("pi_limit_gain", low=_GAIN),
        run.check("pi_limit_after_unscaled", low=85),
        run.check("pi_limit_after_unscaled_quieter", low=85),
        caveat=f"{_AMENDED} The first check is against the share before learning. "
        "The paper scales no weights, so the claim is reproduced only if "
        f"unscaled ones reach 85%, at the rearing level and {QUIETER:g} dB below it. Uniform "
        "weights also lie inside the limit: STDP raises the share by erasing the initial "
        "envelopes, and periodicity spreads the best delays over the limit.",
    )
    run.judge(
        "The best delays that are inside the limit fill it (Figure 5A).",
        run.check("best_delay_spread_inside", low=_FILLS),
        run.check("best_delay_spread_inside", high=_FILLS, control=SMOOTHED),
        caveat=_SCALED,
    )
    run.judge(
        "The weights become periodic over the whole range of delays (Figures 2 and 4).",
        run.check("weights_mean_periodicity", low=_PERIODIC),
        run.check("weights_periodicity", low=_PERIODIC),
        run.check("weights_last_over_first_third", low=0.5),
        run.check("weights_periodicity", high=_PERIODIC / 2, control=UNTRAINED),
        caveat=_AMENDED,
    )
    near = [f"teacher_error_inside_{frequency / 1000:g}khz" for frequency in NEAR]
    run.judge(
        "The best delay follows a teacher ITD inside the limit, up to 8 kHz (Figure 2).",
        *(run.check(name, high=_FOLLOWS) for name in ["teacher_error", *near]),
        *(run.check(name, low=2 * _FOLLOWS, control=UNTRAINED) for name in near),
        caveat=_SCALED,
    )
    run.judge(
        "A teacher beyond the limit gives a best delay of the same phase inside it (Figures 2, 3).",
        run.check("pi_limit_teacher_beyond", low=_MOST),
        run.check("teacher_phase_error_beyond", high=_FOLLOWS),
        caveat=f"A neuron that copied its teacher would never be inside. {_SCALED}",
    )
    run.judge(
        "Latencies to clicks give the same best delays (Materials and Methods).",
        run.check("pi_limit_after_clicks", low=_NEAR_PAPER),
        run.check("clicks_against_noise", high=_FOLLOWS),
        run.check("clicks_against_noise", low=2 * _FOLLOWS, control=UNTRAINED),
        caveat="The paper gives no level for its clicks. Ours peak at ten times the RMS of the "
        "rearing noise, in the neuron's channel.",
    )
    run.judge(
        "Axonal delays of 0 to 1,250 µs give the same result (Results).",
        run.check("pi_limit_after_long_axons", low=_NEAR_PAPER),
        run.check("weights_periodicity_long_axons", low=_PERIODIC),
        caveat=_SCALED,
    )
    if recordings:
        run.judge(
            "Recordings of a natural environment give the same result (Figure 5B).",
            run.check("pi_limit_recordings_after", low=_NEAR_PAPER),
            run.check("weights_periodicity_recordings", low=_PERIODIC),
            caveat=_SCALED,
        )
    run.judge(
        "The printed values put 85% of best delays inside the limit.",
        run.check("pi_limit_after_printed", low=85),
    )
