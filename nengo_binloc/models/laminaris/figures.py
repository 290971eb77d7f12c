"""Delay tuning: fibres, weights, tuning curves and best delays. Arguments are in SI units."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from nengo_binloc.models.laminaris.network import Afferents
from nengo_binloc.models.laminaris.readout import Tuning
from nengo_binloc.plotting.figures import COLOURS, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LIMIT_COLOUR = "0.9"
_EXCERPT = (0.1, 0.11)  # s


def fibres_figure(
    filtered: np.ndarray,
    rate: float,
    times: np.ndarray,
    fibres: np.ndarray,
    lags: np.ndarray,
    correlogram: np.ndarray,
) -> "Figure":
    """10 ms of a channel and of its fibres' spikes, and the fibres' cross-correlogram."""
    figure, (wave, raster, pairs) = new_figure(3, 1, panel=(7, 2.1))
    samples = np.arange(*np.rint(rate * np.array(_EXCERPT)).astype(int))
    wave.plot(1e3 * samples / rate, filtered[samples], linewidth=0.8)
    wave.set(ylabel="filtered sound", yticks=[], xlim=1e3 * np.array(_EXCERPT))
    raster.sharex(wave)
    raster.plot(1e3 * times, fibres, "|", markersize=4)
    raster.set(xlabel="time (ms)", ylabel="fibre", yticks=[])
    pairs.plot(1e6 * lags, correlogram, linewidth=0.8)
    pairs.set(xlabel="lag between two fibres (µs)", ylabel="coincidences / chance", ylim=0)
    return figure


def draw_neuron(
    panels: np.ndarray, grown: Afferents, tuning: Tuning, index: int, teacher: float | None = None
) -> None:
    """One neuron's weights in the first panel, and its tuning curve in the second."""
    frequency, best = grown.frequencies[index], tuning.best_delays[index]
    draw_weights(panels[0], frequency, grown.delays[index], grown.weights[index])
    draw_tuning(panels[1], frequency, tuning.itds, tuning.rates[index], best, teacher)


def draw_weights(axes: "Axes", frequency: float, delays: np.ndarray, weights: np.ndarray) -> None:
    """One neuron's (2, fibres) weights against their delays."""
    for side, x, y in zip(("left", "right"), delays, weights, strict=True):
        axes.plot(1e6 * x, 1e3 * y, ".", markersize=3, label=side)
    axes.set(xlabel="axonal delay (µs)", ylabel="weight (mV)", title=f"{frequency / 1e3:g} kHz")
    axes.legend(fontsize=8)


def draw_tuning(
    axes: "Axes",
    frequency: float,
    itds: np.ndarray,
    rates: np.ndarray,
    best_delay: float,
    teacher: float | None = None,
) -> None:
    """One neuron's firing rate against ITD, over its shaded pi-limit."""
    axes.axvspan(-0.5e6 / frequency, 0.5e6 / frequency, color=_LIMIT_COLOUR, label="π-limit")
    axes.plot(1e6 * itds, rates)
    axes.axvline(1e6 * best_delay, color=COLOURS[1], linewidth=1, label="best delay")
    if teacher is not None:
        axes.axvline(1e6 * teacher, color=COLOURS[2], linestyle="--", label="teacher")
    axes.set(xlabel="ITD (µs)", ylabel="firing rate (Hz)", ylim=0)
    axes.legend(fontsize=8, loc="lower left")


def draw_teaching(
    axes: "Axes", frequency: float, teachers: np.ndarray, best_delays: np.ndarray
) -> None:
    """Best delay against teacher ITD, with lines where they differ by whole periods."""
    period, ends = 1e6 / frequency, 1e6 * np.array([teachers.min(), teachers.max()])
    reach = 1.1 * np.nanmax(np.abs([*ends, period / 2, *(1e6 * best_delays)]))
    axes.axhspan(-period / 2, period / 2, color=_LIMIT_COLOUR)
    most = int(2 * reach / period)
    for periods in range(-most, most + 1):
        axes.plot(ends, ends + periods * period, color="0.6", linewidth=0.5 if periods else 1.2)
    axes.plot(1e6 * teachers, 1e6 * best_delays, "o", markersize=4)
    axes.set(xlabel="teacher ITD (µs)", ylabel="best delay (µs)", ylim=(-reach, reach))
    axes.set_title(f"{frequency / 1e3:g} kHz")


def draw_best_delays(axes: "Axes", tunings: Sequence[Tuning], title: str = "") -> None:
    """Each neuron's best delay against its frequency, over the shaded pi-limit."""
    frequencies = np.concatenate([each.frequencies for each in tunings])
    best_delays = np.concatenate([each.best_delays for each in tunings])
    span = np.linspace(0.95 * frequencies.min(), 1.02 * frequencies.max(), 100)
    axes.fill_between(span / 1e3, -0.5e6 / span, 0.5e6 / span, color=_LIMIT_COLOUR)
    axes.plot(frequencies / 1e3, 1e6 * best_delays, "o", markersize=3, alpha=0.6)
    axes.set(xlabel="characteristic frequency (kHz)", ylabel="best delay (µs)", title=title)
