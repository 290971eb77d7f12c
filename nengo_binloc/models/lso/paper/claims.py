"""What the paper claims, and how near a run must come."""

from collections.abc import Iterable, Mapping

from nengo_binloc.evaluation.report import About
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.evaluation.verdicts import Check
from nengo_binloc.models.lso.paper.trials import SHUFFLED, SNRS, UNTRAINED

ABOUT = About(
    "Wall et al. (2012)",
    "Wall JA, McDaid LJ, Maguire LP, McGinnity TM (2012). Spiking neural network model of sound "
    "localisation using the interaural intensity difference. IEEE Transactions on Neural Networks "
    "and Learning Systems 23(4):574-586.",
    "A neuron of the lateral superior olive (LSO) is excited by one ear's auditory nerve and "
    "inhibited by the other's, for a tone of 50 ms. Receptive fields divide its firing rate into "
    "ranges, and the ReSuMe rule trains one output neuron for each of 13 azimuths from -60 to 60 "
    "degrees. One network serves one frequency. Every test trial has fresh nerve spikes.",
    {
        "Exact answer": "The busiest output neuron is that of the true azimuth.",
        "Within 10°": "It is that neuron or a neighbour.",
        "Side given": "As in the paper, each half of the network is scored only on its own side, "
        "so that a guess is exact in 15% of the trials.",
        "Fibres": "The auditory nerve fibres from each ear. The paper has one; unless a figure "
        "says otherwise, ours has a bundle, whose size is given at the top.",
        "Conventional network": "Table II's baseline, of two tanh units. Ours is trained on the "
        "two nerves' spike counts.",
        "SNR": "Gaussian noise is added to each ear's gain, with a standard deviation of 1 dB at "
        "an SNR of 0 dB. The paper does not give its scale.",
    },
)

_SLACK = 5.0  # percentage points by which a figure may differ from the paper's, either way
_CHANCE = 100 * 2 / 13  # %, with the side given
_ROBUST = 15.0  # points of answers within 10 degrees that the strongest noise may cost
_BUNDLE = (
    "These figures need a bundle of fibres. The claim is reproduced only if the paper's one fibre "
    "works too, which is the last check."
)
Table = Mapping[float, tuple[float, ...]]


def judge(run: Run, table_1: Table, table_2: Table, trained_at: Iterable[float]) -> None:
    """Judge the figures of `experiments.experiments` by the paper's two tables."""

    def like(table: Table, frequency: float, suffix: str = "") -> list[Check]:
        return [
            run.check(
                f"{measure}_{frequency / 1000:g}khz{suffix}",
                printed - _SLACK,
                min(printed + _SLACK, 100),
            )
            for measure, printed in zip(("exact", "within_10"), table[frequency], strict=False)
        ]

    trained = [f"{frequency / 1000:g}" for frequency in trained_at]
    one_fibre = like(table_1, 15_000, "_1_fibres")

    def with_a_bundle(claim: str, *checks: Check) -> None:
        run.judge(claim, *checks, one_fibre[0], caveat=_BUNDLE)

    with_a_bundle(
        "ReSuMe learns 13 azimuths from the level difference of a 15 kHz tone (Table I).",
        *like(table_1, 15_000, "_all_heads"),
        *(
            run.check("exact_15khz_all_heads", high=2 * _CHANCE, control=name)
            for name in (UNTRAINED, SHUFFLED)
        ),
    )
    with_a_bundle(
        "At 5 and 25 kHz, only about half of the answers are exact (Table I).",
        *like(table_1, 5000),
        *like(table_1, 25_000),
    )
    with_a_bundle(
        "It generalises to tones 200 Hz away (Table I).",
        *like(table_1, 14_800),
        *like(table_1, 15_200),
    )
    run.judge("One fibre from each ear is enough.", *one_fibre)
    with_a_bundle(
        "It locates tones well above 4 kHz, and poorly below (Figure 12).",
        run.check("exact_sweep_above_4.2khz", low=70),
        run.check("exact_sweep_below_4khz", high=50),
    )
    with_a_bundle(
        "It is robust to noise in the gains, down to an SNR of 0.1 dB (Figure 13).",
        *(run.check(f"loss_{khz}khz_snr_{SNRS[0]:g}", high=_ROBUST) for khz in trained),
    )
    run.judge(
        "It fails 1.2 kHz below the frequency that it was trained at (Figure 14).",
        run.check("exact_3.8khz_trained_at_5khz", high=2 * _CHANCE),
    )
    with_a_bundle(
        "A conventional network is more accurate than the spiking one (Table II).",
        run.check("baseline_lead", low=0),
        *(like(table_2, frequency, "_table_2")[0] for frequency in (5000, 15_000, 25_000)),
    )
