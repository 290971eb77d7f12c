"""Wall, McDaid, Maguire and McGinnity (2012): azimuth from level, in a model of the LSO."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nengo_binloc._storage.cache import Arrays
from nengo_binloc.evaluation.metrics import Score, difference_score, share_score
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.frontend.nerve import PoissonFibre, get_nerve
from nengo_binloc.models.lso import figures as plots
from nengo_binloc.models.lso.gains import GainTable
from nengo_binloc.models.lso.paper import baseline, claims
from nengo_binloc.models.lso.paper.trials import (
    NERVE_AZIMUTH,
    SHUFFLED,
    SNRS,
    UNTRAINED,
    Study,
    answers_key,
    brief_study,
    controlled_study,
    full_study,
)
from nengo_binloc.models.lso.params import ANGLES, AZIMUTHS, LSOParams
from nengo_binloc.spiking.receptive_fields import gaussian_response

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAIN = 15_000.0  # Hz
TRAINED = (5_000.0, MAIN, 25_000.0)
NEIGHBOUR = 200.0  # Hz to each side
DISTANT = (3800.0, 4000.0, 4200.0, 5800.0, 6000.0, 6200.0)  # heard by the 5 kHz network
HIGH = 4200.0  # Hz, above which the paper finds level a good cue

# By frequency: Table I's exact and within 10 degrees, and Table II's conventional network, %.
PAPER: dict[float, tuple[float, float, float]] = {
    4800: (49.10, 86.92, 78.08),
    5000: (52.49, 86.15, 94.95),
    5200: (40.15, 84.15, 89.12),
    14800: (76.54, 98.46, 92.34),
    15000: (83.07, 100.0, 86.93),
    15200: (78.85, 96.15, 87.02),
    24800: (43.46, 74.62, 94.55),
    25000: (39.99, 71.54, 91.51),
    25200: (41.93, 69.23, 77.39),
}
# Table II's spiking network, whose figures are not those of Table I: exact, within 10 degrees.
TABLE_2: dict[float, tuple[float, float]] = {
    4800: (66.02, 96.15),
    5000: (63.07, 98.46),
    5200: (70.76, 99.23),
    14800: (72.17, 95.38),
    15000: (75.76, 96.15),
    15200: (73.07, 96.92),
    24800: (69.23, 100.0),
    25000: (71.02, 100.0),
    25200: (60.38, 95.38),
}
_MEASURES = {"exact": ("exact answers", 0), "within_10": ("answers within 10°", 10)}
_CAPTIONS = {
    "figure-3-gains": "Figure 3. The right ear's gain, by azimuth and frequency.",
    "figures-4-5-nerve": "Figures 4 and 5. The nerve's rate in 100 trials of one tone.",
    "figure-7-lso": "Figure 7. The level difference, the LSO's rate, and the answers.",
    "figure-9-fields": "Figure 9. The left half's receptive fields at 15 kHz, and their outputs.",
    "figures-10-11-learning": "Figures 10 and 11. Weights and accuracy during training at 15 kHz.",
    "figure-12-sweep": "Figure 12. Accuracy against the tone's frequency.",
    "figure-13-noise": "Figure 13. Accuracy with noise added to each ear's gain.",
    "figure-14-distant": "Figure 14. Accuracy for tones far from the trained frequency.",
}
_ORDER = np.argsort(AZIMUTHS)


@dataclass(frozen=True)
class Size:
    """How much is run. Trials are for each angle."""

    params: LSOParams
    trials: int  # at 5, 15 and 25 kHz
    other_trials: int  # at other frequencies, and in noise
    baseline_samples: int
    sweep: tuple[float, ...]  # Hz
    sweep_params: LSOParams
    sweep_trials: int
    thorough: bool  # whether the sweep has neighbours, and what the result rests on is varied
    seeds: int = 2  # for each head, at 15 kHz


FULL = Size(
    LSOParams(), 50, 20, 400, tuple(np.linspace(4, 149, 31).round() * 200), LSOParams(), 10, True, 5
)
QUICK = Size(
    LSOParams(),
    20,
    5,
    50,
    (600, 2000, 10_000, 20_000, 30_000),
    LSOParams(fitting_trials=20),
    5,
    False,
)


def experiments(run: Run) -> None:
    """Figures 3 to 5, 7 and 9 to 14, and Tables I and II."""
    size, gains, nerve = QUICK if run.settings.quick else FULL, _gains(run), get_nerve().name
    gains.at(AZIMUTHS, MAIN)
    run.about = claims.ABOUT
    run.caution(
        f"Nerve: {nerve}, {size.params.fibres} fibres an ear where the paper has one."
        + (" The 'nerve' extra gives Zilany and Bruce's." if nerve == PoissonFibre.name else "")
    )
    main = Study(gains, MAIN, size.params, nerve, run.settings.seed, size.trials)
    main = replace(main, other_trials=size.other_trials)
    studies = [
        _at(run, main, frequency, DISTANT if frequency == TRAINED[0] else ())
        for frequency in _covered(run, gains, TRAINED)
    ]
    results = {
        study.frequency: result
        for study, result in zip(
            studies, run.map("5, 15 and 25 kHz", full_study, studies), strict=True
        )
    }
    _table_1(run, results)
    _gain_surface(run, main)
    _layers(run, main, results)
    _noise(run, main, results)
    _distant(run, main, results)
    _sweep(run, replace(main, params=size.sweep_params), size)
    _table_2(run, studies, [*results.values()], size)
    _all_heads(run, main, size)
    _variants(run, main, size)
    claims.judge(run, PAPER, TABLE_2, results)
    run.findings[:] = [
        replace(finding, note="; ".join(filter(None, [finding.note, f"{nerve} nerve"])))
        for finding in run.findings
    ]


def _gains(run: Run) -> GainTable:
    if run.settings.gains:
        return GainTable.read(run.settings.gains)
    gains = GainTable.cat_stand_in(run.heads[0])
    run.caution(
        f"No --gains were given: using {gains.name}, smoothed over a third of an octave. "
        "It is not the paper's cat."
    )
    return gains


def _covered(run: Run, gains: GainTable, frequencies: tuple[float, ...]) -> tuple[float, ...]:
    if outside := [f"{frequency:g}" for frequency in frequencies if not gains.covers(frequency)]:
        run.note(f"Not run, as out of the range of {gains.name}: {', '.join(outside)} Hz.")
    return tuple(float(frequency) for frequency in frequencies if gains.covers(frequency))


def _at(run: Run, study: Study, frequency: float, further: tuple[float, ...] = ()) -> Study:
    """The study at another frequency, tested on its neighbours too."""
    others = (frequency - NEIGHBOUR, frequency + NEIGHBOUR, *further)
    return replace(study, frequency=frequency, others=_covered(run, study.gains, others))


def _accuracy(answers: np.ndarray) -> np.ndarray:
    """Exact and within 10 degrees, %, of (..., trials, 13) answers; no answer is wrong."""
    error = np.abs(answers - AZIMUTHS)
    return 100 * np.stack([(error <= most).mean(axis=(-2, -1)) for most in (0, 10)], axis=-1)


def _scores(answers: np.ndarray) -> dict[str, Score]:
    error = np.abs(answers - AZIMUTHS)
    return {measure: share_score(error <= most) for measure, (_, most) in _MEASURES.items()}


def _record(
    run: Run,
    name: str,
    words: str,
    answers: np.ndarray | None,
    paper: Sequence[float | str | None] = (None, None),
    note: str = "side given",
) -> None:
    for (measure, (plain, _)), printed in zip(_MEASURES.items(), paper, strict=False):
        ours, remark = (None, "not run") if answers is None else (_scores(answers)[measure], note)
        run.record(f"{measure}_{name}", ours, printed, "%", note=remark, label=f"{plain} {words}")


def _control(run: Run, name: str, control: str, answers: np.ndarray) -> None:
    for measure, ours in _scores(answers).items():
        run.control(f"{measure}_{name}", control, ours)


def _save(run: Run, figure: "Figure", name: str) -> None:
    run.save(figure, name, _CAPTIONS[name])


def _khz(frequency: float) -> str:
    return f"{frequency / 1000:g}khz"


def _at_khz(frequency: float) -> str:
    return f"at {frequency / 1000:g} kHz"


def _find(results: list[Arrays], frequency: float) -> np.ndarray | None:
    return next((r[answers_key(frequency)] for r in results if answers_key(frequency) in r), None)


def _caption(study: Study) -> str:
    return f"{study.gains.name}; {study.nerve} nerve"


def _differences(gains: GainTable, frequency: float) -> np.ndarray:
    return gains.level_differences(AZIMUTHS[_ORDER], frequency)


def _unsteady(run: Run, gains: GainTable, frequencies: list[float]) -> dict[float, np.ndarray]:
    """The level differences that do not rise at every step of azimuth."""
    curves = {frequency: _differences(gains, frequency) for frequency in frequencies}
    unsteady = {f: curve for f, curve in curves.items() if np.any(np.diff(curve) <= 0)}
    if unsteady:
        listed = ", ".join(f"{frequency / 1000:g}" for frequency in unsteady)
        run.note(f"The level difference does not rise steadily with azimuth at {listed} kHz.")
    return unsteady


def _table_1(run: Run, results: dict[float, Arrays]) -> None:
    for frequency in sorted(PAPER, key=lambda frequency: frequency != MAIN):
        answers, words = _find([*results.values()], frequency), _at_khz(frequency)
        if frequency not in TRAINED:
            words += ", 200 Hz from the trained frequency"
        _record(run, _khz(frequency), words, answers, PAPER[frequency])
    for frequency, result in results.items():
        name, words = _khz(frequency), _at_khz(frequency)
        unknown = f"{name}_side_unknown", f"{words}, from both halves", result["side_unknown"]
        _record(run, *unknown, note="side not given")
        _record(run, f"{name}_untrained", f"{words}, before training", result["test_by_epoch"][0])
        _control(run, name, UNTRAINED, result["test_by_epoch"][0])


def _gain_surface(run: Run, study: Study) -> None:
    frequencies = [f for f in np.arange(600.0, 30_001, 200) if study.gains.covers(f)]
    right = np.array([study.gains.at(AZIMUTHS[_ORDER], f)[:, 1] for f in frequencies])
    figure = plots.gain_surface(AZIMUTHS[_ORDER], np.array(frequencies), right, _caption(study))
    _save(run, figure, "figure-3-gains")


def _layers(run: Run, study: Study, results: dict[float, Arrays]) -> None:
    main, caption, left = results[MAIN], _caption(study), ANGLES["left"]
    label = "mean rate of the near ear's fibres at 15 kHz"
    run.record("nerve_rate_15khz", main["nerve_rates"].mean(), None, "Hz", trials=100, label=label)
    _save(run, plots.nerve_rates(main["nerve_rates"], NERVE_AZIMUTH, caption), "figures-4-5-nerve")
    _unsteady(run, study.gains, list(results))
    columns = {
        frequency: (
            _differences(study.gains, frequency),
            result["olive_rates"][:, _ORDER],
            result["side_unknown"][:, _ORDER],
        )
        for frequency, result in results.items()
    }
    _save(run, plots.olive(AZIMUTHS[_ORDER], columns, caption), "figure-7-lso")
    rates = main["olive_rates"][:, : len(left)]
    axis = np.linspace(0, 1.15 * rates.max() + 1, 500)
    curves, outputs = (
        study.params.peak * gaussian_response(x, main["centres"], main["widths"])
        for x in (axis, rates)
    )
    _save(run, plots.receptive_fields(left, axis, curves, outputs, caption), "figure-9-fields")
    training, test = _accuracy(main["training_by_epoch"]), _accuracy(main["test_by_epoch"])
    _save(run, plots.learning(main["weights"], training, test, caption), "figures-10-11-learning")
    on_left = main["training_by_epoch"][-1][:, : len(left)] == left
    note = "the left half, on its training trials"
    label = "exact answers at 15 kHz after the last epoch"
    run.record("training_15khz", share_score(on_left), 92.86, "%", note=note, label=label)


def _noise(run: Run, study: Study, results: dict[float, Arrays]) -> None:
    panels = {}
    for frequency, result in results.items():
        clean = _accuracy(result[answers_key(frequency)])
        panels[f"{frequency / 1000:g} kHz"] = np.vstack([_accuracy(result["in_noise"]), clean])
        name, words = f"{_khz(frequency)}_snr_{SNRS[0]:g}", _at_khz(frequency)
        noisy = result["in_noise"][0]
        _record(run, name, f"{words}, at an SNR of {SNRS[0]:g} dB", noisy, ("robust", "robust"))
        quiet = _scores(result[answers_key(frequency)])["within_10"]
        loss = difference_score(quiet, _scores(noisy)["within_10"])
        label = f"answers within 10° that are lost {words}, at an SNR of {SNRS[0]:g} dB"
        run.record(f"loss_{name}", loss, "small", "points", label=label)
    labels = [*(f"{snr:g}" for snr in SNRS), "clean"]
    _save(run, plots.accuracy_bars(panels, labels, "SNR (dB)", _caption(study)), "figure-13-noise")


def _distant(run: Run, study: Study, results: dict[float, Arrays]) -> None:
    trained, scores = TRAINED[0], {}
    for frequency in sorted([trained, *DISTANT]):
        answers = results.get(trained, {}).get(answers_key(frequency))
        if frequency != trained:
            paper = (0.0 if frequency < trained else None, None)
            words = f"{_at_khz(frequency)}, trained at 5 kHz"
            _record(run, f"{_khz(frequency)}_trained_at_5khz", words, answers, paper)
        if answers is not None:
            scores[f"{frequency / 1000:g}"] = _accuracy(answers)
    if scores:
        panels = {"trained at 5 kHz": np.array(list(scores.values()))}
        figure = plots.accuracy_bars(panels, list(scores), "tone (kHz)", _caption(study))
        _save(run, figure, "figure-14-distant")


def _sweep(run: Run, study: Study, size: Size) -> None:
    study = replace(study, trials=size.sweep_trials, other_trials=size.sweep_trials)
    studies = [
        _at(run, study, frequency) if size.thorough else replace(study, frequency=frequency)
        for frequency in _covered(run, study.gains, size.sweep)
    ]
    results = run.map("frequency sweep", brief_study, studies)
    answers = {
        frequency: result[answers_key(frequency)]
        for one, result in zip(studies, results, strict=True)
        for frequency in (one.frequency, *one.others)
    }
    for name, words, low, high, said in [
        ("below_2khz", "below 2 kHz", 0, 2000, "poor"),
        ("above_4.2khz", "above 4.2 kHz", HIGH, np.inf, "high"),
        ("below_4khz", "below 4 kHz", 0, 4000, "poor"),
    ]:
        band = [trials for frequency, trials in answers.items() if low < frequency < high]
        _record(run, f"sweep_{name}", words, np.vstack(band) if band else None, (said, said))
    if studies:
        trained = [one.frequency for one in studies]
        scores = {frequency: _accuracy(answers[frequency]) for frequency in sorted(answers)}
        unsteady = _unsteady(run, study.gains, trained)
        figure = plots.sweep(scores, trained, AZIMUTHS[_ORDER], unsteady, _caption(study))
        _save(run, figure, "figure-12-sweep")


def _table_2(run: Run, studies: list[Study], spiking: list[Arrays], size: Size) -> None:
    results, alone = [], []
    if baseline.available():
        near = [replace(s, others=tuple(f for f in s.others if f in PAPER)) for s in studies]
        one = [
            replace(s, params=replace(s.params, fibres=1), others=())
            for s in studies
            if s.frequency == MAIN
        ]
        job = partial(baseline.baseline_study, samples=size.baseline_samples)
        *results, last = run.map("baseline", job, near + one)
        alone = [last]
    else:
        run.note("The baseline of Table II was not run: it needs the 'baseline' extra.")
    for frequency, (*_, paper) in PAPER.items():
        name, words = _khz(frequency), _at_khz(frequency)
        _record_baseline(run, name, words, _find(results, frequency), paper)
        ours = _find(spiking, frequency)
        _record(run, f"{name}_table_2", f"{words}, beside Table II", ours, TABLE_2[frequency])
    _record_baseline(run, "15khz_1_fibres", "at 15 kHz with one fibre", _find(alone, MAIN), None)
    lead = difference_score(_table_2_exact(results), _table_2_exact(spiking)) if results else None
    printed = round(float(np.mean([PAPER[f][2] - TABLE_2[f][0] for f in PAPER])), 1)
    label = "the conventional network's lead in exact answers, over Table II's frequencies"
    run.record("baseline_lead", lead, printed, "points", label=label)


def _table_2_exact(results: list[Arrays]) -> Score:
    found = (_find(results, frequency) for frequency in TABLE_2)
    return _scores(np.vstack([answers for answers in found if answers is not None]))["exact"]


def _record_baseline(
    run: Run, name: str, words: str, answers: np.ndarray | None, paper: float | None
) -> None:
    ours = None if answers is None else _scores(answers)["exact"]
    note = "not run" if ours is None else "non-spiking baseline; side given"
    label = f"the conventional network's exact answers {words}"
    run.record(f"baseline_exact_{name}", ours, paper, "%", note=note, label=label)


def _all_heads(run: Run, main: Study, size: Size) -> None:
    """15 kHz again: every head goes through the same rule, and trains from several seeds."""
    others = [] if run.settings.gains else list(map(GainTable.cat_stand_in, run.heads[1:]))
    tables = [main.gains, *(table for table in others if _covered(run, table, (MAIN,)))]
    seeds = range(main.seed, main.seed + size.seeds)
    jobs = [replace(main, gains=table, seed=seed) for table in tables for seed in seeds]
    results = run.map("heads and seeds", controlled_study, jobs)
    groups = {"15khz_all_heads": ("all heads", results)}
    for n, table in enumerate(tables):
        groups[f"15khz_head_{n + 1}"] = table.name, results[n * size.seeds : (n + 1) * size.seeds]
    for name, (which, group) in groups.items():
        exact = [_accuracy(result["answers"])[0] for result in group]
        note = f"{which}; {len(group)} trainings, {min(exact):.0f} to {max(exact):.0f}% exact"
        answers = np.vstack([result["answers"] for result in group])
        _record(run, name, f"at 15 kHz, {which}", answers, PAPER[MAIN], note)
        for control in (UNTRAINED, SHUFFLED):
            _control(run, name, control, np.vstack([result[control] for result in group]))


def _variants(run: Run, main: Study, size: Size) -> None:
    """How much of the 15 kHz result is owed to the bundle of fibres, and to the smoothing."""
    main = replace(main, trials=main.other_trials if size.thorough else main.trials)
    variants = {
        f"{fibres}_fibres": replace(main, params=replace(main.params, fibres=fibres))
        for fibres in ((1, 20, 100) if size.thorough else (1,))
    }
    if size.thorough and not run.settings.gains:
        variants["unsmoothed"] = replace(main, gains=GainTable.cat_stand_in(run.heads[0], 0))
    results = run.map("variants", brief_study, variants.values())
    for name, result in zip(variants, results, strict=True):
        words = name.replace("1_fibres", "one fibre").replace("_", " ")
        paper = PAPER[MAIN] if name == "1_fibres" else (None, None)
        _record(run, f"15khz_{name}", f"at 15 kHz, {words}", result[answers_key(MAIN)], paper)
