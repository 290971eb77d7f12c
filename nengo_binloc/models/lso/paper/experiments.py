"""Wall, McDaid, Maguire and McGinnity (2012): azimuth from level, in a model of the LSO."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nengo_binloc._storage.cache import Arrays
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.frontend.nerve import PoissonFibre, get_nerve
from nengo_binloc.io.tables.gains import GainTable
from nengo_binloc.models.lso import figures as plots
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
    """Figures 4, 5, 7 and 9 to 14, and Tables I and II."""
    size, gains, nerve = QUICK if run.settings.quick else FULL, _gains(run), get_nerve().name
    gains.at(AZIMUTHS, MAIN)
    run.note(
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
    _layers(run, main, results)
    _noise(run, main, results)
    _distant(run, main, results)
    _sweep(run, replace(main, params=size.sweep_params), size)
    _table_2(run, studies, size)
    _all_heads(run, main, size)
    _variants(run, main, size)
    claims.judge(run, PAPER)
    run.findings[:] = [
        replace(finding, note="; ".join(filter(None, [finding.note, f"{nerve} nerve"])))
        for finding in run.findings
    ]


def _gains(run: Run) -> GainTable:
    if run.settings.gains:
        return GainTable.read(run.settings.gains)
    gains = GainTable.cat_stand_in(run.heads[0])
    run.note(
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


def _record(
    run: Run,
    name: str,
    answers: np.ndarray | None,
    paper: tuple[float | None, ...] = (None, None),
    note: str = "side given",
) -> None:
    for index, measure in enumerate(("exact", "within_10")):
        if answers is None:
            run.record(f"{measure}_{name}", None, paper[index], "%", note="not run")
        else:
            ours = _accuracy(answers)[index]
            run.record(f"{measure}_{name}", ours, paper[index], "%", trials=answers.size, note=note)


def _control(run: Run, name: str, control: str, answers: np.ndarray) -> None:
    for measure, ours in zip(("exact", "within_10"), _accuracy(answers), strict=True):
        run.control(f"{measure}_{name}", control, ours, answers.size)


def _khz(frequency: float) -> str:
    return f"{frequency / 1000:g}khz"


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
        _record(run, _khz(frequency), _find([*results.values()], frequency), PAPER[frequency])
    for frequency, result in results.items():
        name = _khz(frequency)
        _record(run, f"{name}_side_unknown", result["side_unknown"], note="side not given")
        _record(run, f"{name}_untrained", result["test_by_epoch"][0])
        _control(run, name, UNTRAINED, result["test_by_epoch"][0])


def _layers(run: Run, study: Study, results: dict[float, Arrays]) -> None:
    main, caption, left = results[MAIN], _caption(study), ANGLES["left"]
    run.record("nerve_rate_15khz", main["nerve_rates"].mean(), None, "Hz", trials=100)
    run.save(plots.nerve_rates(main["nerve_rates"], NERVE_AZIMUTH, caption), "figures-4-5-nerve")
    _unsteady(run, study.gains, list(results))
    columns = {
        frequency: (
            _differences(study.gains, frequency),
            result["olive_rates"][:, _ORDER],
            result["side_unknown"][:, _ORDER],
        )
        for frequency, result in results.items()
    }
    run.save(plots.olive(AZIMUTHS[_ORDER], columns, caption), "figure-7-lso")
    rates = main["olive_rates"][:, : len(left)]
    axis = np.linspace(0, 1.15 * rates.max() + 1, 500)
    curves, outputs = (
        study.params.peak * gaussian_response(x, main["centres"], main["widths"])
        for x in (axis, rates)
    )
    run.save(plots.receptive_fields(left, axis, curves, outputs, caption), "figure-9-fields")
    training, test = _accuracy(main["training_by_epoch"]), _accuracy(main["test_by_epoch"])
    run.save(plots.learning(main["weights"], training, test, caption), "figures-10-11-learning")
    on_left = main["training_by_epoch"][-1][:, : len(left)] == left
    note = "the left half, on its training trials"
    run.record("training_15khz", 100 * on_left.mean(), 92.86, "%", trials=on_left.size, note=note)


def _noise(run: Run, study: Study, results: dict[float, Arrays]) -> None:
    panels = {}
    for frequency, result in results.items():
        clean = _accuracy(result[answers_key(frequency)])
        panels[f"{frequency / 1000:g} kHz"] = np.vstack([_accuracy(result["in_noise"]), clean])
        _record(run, f"{_khz(frequency)}_snr_{SNRS[0]:g}", result["in_noise"][0])
    labels = [*(f"{snr:g}" for snr in SNRS), "clean"]
    run.save(plots.accuracy_bars(panels, labels, "SNR (dB)", _caption(study)), "figure-13-noise")


def _distant(run: Run, study: Study, results: dict[float, Arrays]) -> None:
    trained, scores = TRAINED[0], {}
    for frequency in sorted([trained, *DISTANT]):
        answers = results.get(trained, {}).get(answers_key(frequency))
        if frequency != trained:
            paper = (0.0 if frequency < trained else None, None)
            _record(run, f"{_khz(frequency)}_trained_at_5khz", answers, paper)
        if answers is not None:
            scores[f"{frequency / 1000:g}"] = _accuracy(answers)
    if scores:
        panels = {"trained at 5 kHz": np.array(list(scores.values()))}
        figure = plots.accuracy_bars(panels, list(scores), "tone (kHz)", _caption(study))
        run.save(figure, "figure-14-distant")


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
    for name, low, high in [("below_2khz", 0, 2000), ("above_4.2khz", HIGH, np.inf)]:
        band = [trials for frequency, trials in answers.items() if low < frequency < high]
        _record(run, f"sweep_{name}", np.vstack(band) if band else None)
    if studies:
        trained = [one.frequency for one in studies]
        scores = {frequency: _accuracy(answers[frequency]) for frequency in sorted(answers)}
        unsteady = _unsteady(run, study.gains, trained)
        figure = plots.sweep(scores, trained, AZIMUTHS[_ORDER], unsteady, _caption(study))
        run.save(figure, "figure-12-sweep")


def _table_2(run: Run, studies: list[Study], size: Size) -> None:
    results = []
    if baseline.available():
        near = [replace(s, others=tuple(f for f in s.others if f in PAPER)) for s in studies]
        job = partial(baseline.baseline_study, samples=size.baseline_samples)
        results = run.map("baseline", job, near)
    else:
        run.note("The baseline of Table II was not run: it needs the 'baseline' extra.")
    for frequency, (*_, paper) in PAPER.items():
        name, answers = f"baseline_exact_{_khz(frequency)}", _find(results, frequency)
        if answers is None:
            run.record(name, None, paper, "%", note="not run")
        else:
            note = "non-spiking baseline; side given"
            run.record(name, _accuracy(answers)[0], paper, "%", trials=answers.size, note=note)


def _all_heads(run: Run, main: Study, size: Size) -> None:
    """15 kHz again: every head goes through the same rule, and trains from several seeds."""
    others = [] if run.settings.gains else list(map(GainTable.cat_stand_in, run.heads[1:]))
    tables = [main.gains, *(table for table in others if _covered(run, table, (MAIN,)))]
    seeds = range(main.seed, main.seed + size.seeds)
    jobs = [replace(main, gains=table, seed=seed) for table in tables for seed in seeds]
    results = run.map("heads and seeds", controlled_study, jobs)
    groups = {"15khz_all_heads": ("all", results)}
    for n, table in enumerate(tables):
        groups[f"15khz_head_{n + 1}"] = table.name, results[n * size.seeds : (n + 1) * size.seeds]
    for name, (which, group) in groups.items():
        exact = [_accuracy(result["answers"])[0] for result in group]
        note = f"{which}; {len(group)} trainings, {min(exact):.0f} to {max(exact):.0f}% exact"
        _record(run, name, np.vstack([result["answers"] for result in group]), PAPER[MAIN], note)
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
        _record(run, f"15khz_{name}", result[answers_key(MAIN)])
