"""Fontaine and Brette (2011): STDP keeps the barn owl's best delays within the pi-limit."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from nengo_binloc._storage.cache import Arrays
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.acoustics.stimuli import loudest_excerpt
from nengo_binloc.evaluation.reproduction import Run
from nengo_binloc.io.audio.files import read_sound, sound_files
from nengo_binloc.models.laminaris import figures as plots
from nengo_binloc.models.laminaris.paper import claims, populations, teachers
from nengo_binloc.models.laminaris.paper.colony import TEST_RATE, Colony
from nengo_binloc.models.laminaris.paper.rearing import Cohort, fibre_responses
from nengo_binloc.models.laminaris.paper.scale import (
    EXAMPLE,
    FULL,
    HIGHEST,
    LOWEST,
    PARAMS,
    QUICK,
    Scale,
)
from nengo_binloc.models.laminaris.params import RATE
from nengo_binloc.models.laminaris.readout import band_level
from nengo_binloc.plotting.figures import new_figure


def experiments(run: Run) -> None:
    """Figures 1 to 5."""
    run.about, scale = claims.ABOUT, QUICK if run.settings.quick else FULL
    recordings = _recordings(run.settings.sounds, scale.duration)
    run.note(
        f"Departures from the paper: potentiation is {PARAMS.potentiation:.0%}, not 1%, and "
        f"depression {PARAMS.depression:.2%}, not 2.1%; unless labelled otherwise, tuning is "
        f"measured with each neuron's weights scaled together to give {TEST_RATE:g} Hz."
    )
    run.note(
        f"The paper gives no level and no durations. Ours are {PARAMS.level:g} dB SPL in the "
        f"neuron's channel; {scale.duration:g} s of development, or {scale.teaching:g} s with a "
        f"teacher; and {scale.test:g} s of noise for a tuning curve of Figure 5A, "
        f"{scale.teacher_test:g} s after a teacher, "
        f"{scale.short_test:g} s for the controls, and {scale.other_test:g} s for the others."
    )
    if recordings:
        run.caution("The recordings in --sounds stand in for the paper's commercial one.")
    _fibres(run)
    teachers.natural_and_wide(run, scale)
    teachers.inside_the_limit(run, scale)
    _uncorrelated(run, scale)
    populations.noise_and_recordings(run, scale, recordings)
    populations.long_axons(run, scale)
    populations.printed_values(run, scale)
    claims.judge(run, bool(recordings))


def _recordings(folders: Sequence[str], duration: float) -> list[Sound]:
    paths = [path for folder in folders for path in sound_files(folder)]
    sounds = [loudest_excerpt(read_sound(path), duration / len(paths)) for path in paths]
    for sound in sounds:
        band_level(sound, HIGHEST)  # a recording that will not do is refused before the long work
    return sounds


def _fibres(run: Run) -> None:
    job = partial(fibre_responses, EXAMPLE, seed=run.settings.seed)
    fibres, loud = run.map("Figure 1: fibres", job, [PARAMS, populations.LOUD])
    lags, correlogram = fibres["lags"], fibres["correlogram"]
    size = 2**14
    spectrum = np.abs(np.fft.rfft(correlogram - correlogram.mean(), size))
    # Below half of the fibres' frequency lies the correlogram's envelope, not its period.
    slow = round(size * EXAMPLE / 2 / RATE)
    period = size / RATE / (slow + spectrum[slow:].argmax())
    label = "period of two fibres' cross-correlogram at 4 kHz"
    run.record("correlogram_period", 1e6 * period, 1e6 / EXAMPLE, "µs", label=label)
    name = "shared_slow_fluctuation"
    label = "two fibres' coincidences beyond chance, over the period around a lag of 0, at 4 kHz"
    run.record(name, _slow_part(fibres), None, "times chance", label=label)
    run.control(name, f"at {populations.LOUD.level:g} dB", _slow_part(loud), 1)
    spikes = fibres["times"], fibres["fibres"]
    figure = plots.fibres_figure(fibres["filtered"], RATE, *spikes, lags, correlogram)
    caption = "Figure 1B. Noise in a 4 kHz channel, its fibres' spikes, and their correlogram."
    run.save(figure, "figure_1", caption)


def _slow_part(fibres: Arrays) -> float:
    return fibres["correlogram"][np.abs(fibres["lags"]) < 0.5 / EXAMPLE].mean() - 1


def _uncorrelated(run: Run, scale: Scale) -> None:
    seed = (run.settings.seed, 4)
    cohorts = [Cohort(f, 1, scale.duration, PARAMS, seed) for f in (LOWEST, EXAMPLE, HIGHEST)]
    colony = Colony.reared(run, "Figure 4", cohorts)
    figure, axes = new_figure(2, len(cohorts))
    for panels, grown, curve in zip(
        axes.T, colony.synapses, colony.tested(scale.other_test), strict=True
    ):
        plots.draw_neuron(panels, grown, curve, 0)
    caption = "Figure 4. Three neurons' weights and tuning curves after uncorrelated noise."
    run.save(figure, "figure_4", caption)
