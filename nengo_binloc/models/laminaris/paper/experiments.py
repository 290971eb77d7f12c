"""Fontaine and Brette (2011): STDP keeps the barn owl's best delays within the pi-limit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nengo_binloc._storage.cache import Arrays
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import loudest_excerpt
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.io.audio.files import read_sound, sound_files
from nengo_binloc.models.laminaris import figures as plots
from nengo_binloc.models.laminaris.network import Afferents
from nengo_binloc.models.laminaris.paper import claims
from nengo_binloc.models.laminaris.paper.controls import CONTROLS, last_over_first, periodicity
from nengo_binloc.models.laminaris.paper.rearing import (
    BEFORE,
    OWN_RATE,
    Cohort,
    fibre_responses,
    joined,
    measure_again,
    rear,
)
from nengo_binloc.models.laminaris.params import RATE, LaminarisParams
from nengo_binloc.models.laminaris.readout import band_level, inside_pi_limit
from nengo_binloc.plotting.figures import new_figure

_PARAMS = LaminarisParams.periodic()
_TEST_RATE = 150.0  # Hz; at 50 the counts were noisier, and at 600 all peaks were equally high
_LOWEST, _HIGHEST = 2000.0, 8000.0  # Hz
_EXAMPLE = 4000.0  # Hz: the frequency of the neurons that are shown singly
_EXAMPLE_TEACHER = 310e-6  # s: more than a period, as in the paper's Figure 2
_ALIKE = "identical fibres"
_LONGER = 4  # times the usual test


@dataclass(frozen=True)
class Scale:
    """How much is simulated."""

    frequencies: int  # in the population that hears noise
    other_frequencies: int  # in the other populations
    neurons: int  # at each frequency
    teacher_frequencies: int
    teachers: int  # ITDs at each frequency; even, so that none is 0, which needs no learning
    duration: float = 60.0  # s of development
    teaching: float = 40.0  # s of development with a teacher
    test_duration: float = 4.0  # s of noise for a tuning curve


QUICK = Scale(7, 3, 10, 4, 12)
FULL = Scale(25, 13, 10, 7, 26)


def experiments(run: Run) -> None:
    """Figures 1 to 5."""
    scale = QUICK if run.settings.quick else FULL
    recordings = _recordings(run.settings.sounds, scale.duration)
    run.note(
        "Departures from the paper: the fibres differ in sensitivity; both STDP amplitudes are "
        f"changed; and tuning is measured with the weights scaled to give {_TEST_RATE:g} Hz."
    )
    _fibres(run)
    _teachers(run, scale)
    _near_teachers(run, scale)
    _uncorrelated(run, scale)
    _populations(run, scale, recordings)
    _printed(run, scale)
    claims.judge(run)


def _recordings(folders: Sequence[str], duration: float) -> list[Sound]:
    paths = [path for folder in folders for path in sound_files(folder)]
    sounds = [loudest_excerpt(read_sound(path), duration / len(paths)) for path in paths]
    for sound in sounds:
        band_level(sound, _HIGHEST)  # a recording that will not do is refused before the long work
    return sounds


def _cohorts(
    run: Run, scale: Scale, frequencies: Sequence[float], figure: int, **changes: object
) -> list[Cohort]:
    seed = (run.settings.seed, figure)
    first = Cohort(0, scale.neurons, scale.duration, scale.test_duration, _PARAMS, seed)
    first = replace(first, test_rate=_TEST_RATE)
    return [replace(first, frequency=f, **changes) for f in frequencies]  # type: ignore[arg-type]


def _spread(count: int) -> list[float]:
    return np.linspace(_LOWEST, _HIGHEST, count).tolist()


def _record_inside(
    run: Run, name: str, cohorts: Sequence[Arrays], when: str, paper: float | str | None
) -> None:
    delays = joined(cohorts, when)
    inside = inside_pi_limit(delays, joined(cohorts, "frequencies"))
    note = f"{np.isnan(delays).sum()} neurons with a flat curve count as outside"
    run.record(name, 100 * inside.mean(), paper, "%", trials=len(delays), note=note)


def _fibres(run: Run) -> None:
    job = partial(fibre_responses, _EXAMPLE, seed=run.settings.seed)
    fibres, alike = run.map("Figure 1: fibres", job, [_PARAMS, replace(_PARAMS, fibre_spread=0)])
    lags, correlogram = fibres["lags"], fibres["correlogram"]
    size = 2**14
    spectrum = np.abs(np.fft.rfft(correlogram - correlogram.mean(), size))
    period = size / RATE / spectrum.argmax()
    run.record("correlogram_period", 1e6 * period, 1e6 / _EXAMPLE, "µs", note="at 4 kHz")
    note = "two fibres' coincidences beyond chance, over the period around a lag of 0, at 4 kHz"
    run.record("shared_slow_fluctuation", _slow_part(fibres), None, "times chance", note=note)
    run.control("shared_slow_fluctuation", _ALIKE, _slow_part(alike), 1)
    spikes = fibres["times"], fibres["fibres"]
    run.save(plots.fibres_figure(fibres["filtered"], RATE, *spikes, lags, correlogram), "figure_1")


def _slow_part(fibres: Arrays) -> float:
    return fibres["correlogram"][np.abs(fibres["lags"]) < 0.5 / _EXAMPLE].mean() - 1


def _taught(
    run: Run, scale: Scale, frequencies: Sequence[float], widest: float, figure: int, **more: object
) -> list[Arrays]:
    teachers = tuple(np.linspace(-widest, widest, scale.teachers).tolist())
    changes = {"teachers": teachers, "neurons": len(teachers), "duration": scale.teaching}
    jobs = _cohorts(run, scale, frequencies, figure, **changes, **more)
    return run.map(f"Figure {figure}: teacher ITDs", rear, jobs)


def _teacher_error(cohorts: Sequence[Arrays], when: str) -> tuple[float, int]:
    teachers, frequencies = joined(cohorts, "teachers"), joined(cohorts, "frequencies")
    below = inside_pi_limit(teachers, frequencies)
    errors = np.abs(joined(cohorts, when) - teachers) * frequencies
    return float(np.median(np.nan_to_num(errors[below], nan=np.inf))), int(below.sum())


def _record_teacher_error(run: Run, name: str, cohorts: Sequence[Arrays]) -> None:
    median, trials = _teacher_error(cohorts, "after")
    note = "median distance of the best delay from a teacher ITD below the pi-limit"
    run.record(name, median, None, "periods", trials=trials, note=note)


def _near_teachers(run: Run, scale: Scale) -> None:
    """At 8 kHz few natural ITDs are inside the limit, so these neurons get only such teachers."""
    cohorts = _taught(run, scale, [_HIGHEST], 0.45 / _HIGHEST, figure=2, controls=(BEFORE,))
    _record_teacher_error(run, "teacher_error_inside_8khz", cohorts)
    run.control("teacher_error_inside_8khz", claims.UNTRAINED, *_teacher_error(cohorts, BEFORE))


def _teachers(run: Run, scale: Scale) -> None:
    natural = _taught(run, scale, _spread(scale.teacher_frequencies), 250e-6, figure=2)
    wide = _taught(run, scale, [2000.0, 3000.0, _EXAMPLE], 500e-6, figure=3)
    shown = [cohort for cohort in natural if cohort["frequencies"][0] % 2000 == 0]
    _record_teacher_error(run, "teacher_error", natural)
    for cohort in shown:
        _record_teacher_error(
            run, f"teacher_error_{cohort['frequencies'][0] / 1000:g}khz", [cohort]
        )
    _record_inside(run, "pi_limit_teacher", natural, "after", "most")
    _record_inside(run, "pi_limit_wide_teacher", wide, "after", "most")

    cycles = (joined(natural, "after") - joined(natural, "teachers")) * joined(
        natural, "frequencies"
    )
    slip = np.median(np.nan_to_num(np.abs(cycles - cycles.round()), nan=0.5))
    note = "median distance of the best delay from any teacher ITD, whole periods apart"
    run.record("teacher_phase_error", slip, None, "periods", trials=len(cycles), note=note)

    figure, axes = new_figure(2, 4, panel=(3.4, 3.0))
    example = int(np.abs(wide[-1]["teachers"] - _EXAMPLE_TEACHER).argmin())
    _draw_neuron(axes[0, :2], wide[-1], example)
    plots.draw_best_delays(axes[0, 2], joined(natural, "frequencies"), joined(natural, "after"))
    axes[0, 3].remove()
    _draw_teaching(axes[1], shown)
    run.save(figure, "figure_2")
    figure, axes = new_figure(1, len(wide), panel=(3.4, 3.0))
    _draw_teaching(axes, wide)
    run.save(figure, "figure_3")


def _draw_teaching(panels: np.ndarray, cohorts: Sequence[Arrays]) -> None:
    for axes, cohort in zip(panels, cohorts, strict=True):
        plots.draw_teaching(axes, cohort["frequencies"][0], cohort["teachers"], cohort["after"])


def _draw_neuron(panels: np.ndarray, cohort: Arrays, index: int) -> None:
    frequency, best = cohort["frequencies"][index], cohort["after"][index]
    teacher = cohort["teachers"][index] if len(cohort["teachers"]) else None
    plots.draw_weights(panels[0], frequency, cohort["delays"][index], cohort["weights"][index])
    plots.draw_tuning(panels[1], frequency, cohort["itds"], cohort["rates"][index], best, teacher)


def _uncorrelated(run: Run, scale: Scale) -> None:
    jobs = _cohorts(run, scale, [_LOWEST, _EXAMPLE, _HIGHEST], figure=4, neurons=1)
    cohorts = run.map("Figure 4: uncorrelated noise", rear, jobs)
    figure, axes = new_figure(2, len(cohorts))
    for panels, cohort in zip(axes.T, cohorts, strict=True):
        _draw_neuron(panels, cohort, 0)
    run.save(figure, "figure_4")


def _populations(run: Run, scale: Scale, recordings: Sequence[Sound]) -> None:
    controls = (*CONTROLS, OWN_RATE)
    jobs = _cohorts(run, scale, _spread(scale.frequencies), 5, envelope=True, controls=controls)
    noise = run.map("Figure 5A: population, noise", rear, jobs)
    _record_inside(run, "pi_limit_before", noise, "before", 40)
    _record_inside(run, "pi_limit_after", noise, "after", "85 to 90")
    for name in controls:
        inside = inside_pi_limit(joined(noise, name), joined(noise, "frequencies"))
        run.control("pi_limit_after", name, 100 * inside.mean(), len(inside))
    _longer_test(run, jobs, noise)
    _weights(run, jobs[-1], noise)
    _spreads(run, noise)
    rows = {"uncorrelated noise": noise}
    if recordings:
        jobs = _cohorts(run, scale, _spread(scale.other_frequencies), figure=5, envelope=True)
        job = partial(rear, recordings=recordings)
        rows["recordings"] = heard = run.map("Figure 5B: population, recordings", job, jobs)
        _record_inside(run, "pi_limit_recordings_before", heard, "before", 40)
        _record_inside(run, "pi_limit_recordings_after", heard, "after", "85 to 90")
        _record_weights(run, heard, "_recordings")
    else:
        run.note("No --sounds were given: Figure 5B, which needs a stereo recording, is left out.")
    figure, axes = new_figure(len(rows), 2, squeeze=False, sharey=True)
    for panels, (sound, cohorts) in zip(axes, rows.items(), strict=True):
        for panel, when in zip(panels, ("before", "after"), strict=True):
            delays = joined(cohorts, when)
            plots.draw_best_delays(panel, joined(cohorts, "frequencies"), delays, f"{when} {sound}")
    run.save(figure, "figure_5")


def _afferents(cohort: Arrays, weights: str = "weights") -> Afferents:
    return Afferents(cohort["frequencies"], cohort["delays"], cohort[weights])


def _longer_test(run: Run, jobs: Sequence[Cohort], cohorts: Sequence[Arrays]) -> None:
    """At high frequencies neighbouring peaks are so alike that a short test may pick either."""
    longer = [replace(job, test_duration=_LONGER * job.test_duration) for job in jobs]
    again = run.map(
        "Longer test", measure_again, zip(longer, map(_afferents, cohorts), strict=True)
    )
    _record_inside(run, "pi_limit_after_longer_test", again, "after", "85 to 90")


def _spreads(run: Run, cohorts: Sequence[Arrays]) -> None:
    def phases(when: str) -> np.ndarray:
        cycles = np.abs(joined(cohorts, when)) * joined(cohorts, "frequencies")
        return np.nan_to_num(cycles, nan=np.inf)

    def inside(when: str) -> tuple[float, int]:
        near = phases(when)[phases(when) <= 0.5]
        return float(np.median(near)) if len(near) else np.nan, len(near)

    every = phases("after")
    note = "median distance of the best delays from 0; a quarter if they fill the limit evenly"
    run.record("best_delay_spread", np.median(every), 0.25, "periods", trials=len(every), note=note)
    (spread, count), note = inside("after"), "the same, of the best delays inside the limit alone"
    run.record("best_delay_spread_inside", spread, 0.25, "periods", trials=count, note=note)
    for name in CONTROLS:
        run.control("best_delay_spread_inside", name, *inside(name))


def _record_weights(run: Run, cohorts: Sequence[Arrays], suffix: str = "") -> None:
    grown = list(map(_afferents, cohorts))
    record = partial(run.record, trials=len(grown[0]), note="at the frequency where it is lowest")
    record(f"weights_periodicity{suffix}", min(map(periodicity, grown)), None, "correlation")
    record(
        f"weights_last_over_first_third{suffix}", min(map(last_over_first, grown)), None, "ratio"
    )


def _weights(run: Run, highest: Cohort, cohorts: Sequence[Arrays]) -> None:
    _record_weights(run, cohorts)
    young = max(periodicity(_afferents(cohort, "first_weights")) for cohort in cohorts)
    run.control("weights_periodicity", claims.UNTRAINED, young, highest.neurons)
    job = replace(highest, params=replace(_PARAMS, fibre_spread=0), envelope=False, controls=())
    [alike] = run.map(_ALIKE.capitalize(), rear, [job])
    ratio = last_over_first(_afferents(alike))
    run.control("weights_last_over_first_third", f"{_ALIKE}, at 8 kHz", ratio, job.neurons)


def _printed(run: Run, scale: Scale) -> None:
    """The population of Figure 5A again, with the paper's own values."""
    changes = {"envelope": True, "params": LaminarisParams.printed(), "test_rate": None}
    jobs = _cohorts(run, scale, _spread(QUICK.other_frequencies), 5, **changes)
    cohorts = run.map("Printed values", rear, jobs)
    _record_inside(run, "pi_limit_after_printed", cohorts, "after", "85 to 90")
    peaks = np.concatenate([cohort["rates"].max(axis=1) for cohort in cohorts])
    note = "median over neurons of the tuning curve's peak"
    run.record("peak_rate_printed", np.median(peaks), None, "Hz", trials=len(peaks), note=note)
