"""The figures of Goodman and Brette's two papers.

The five measures are always in this order: azimuth error, elevation error, and the shares that
are right about left/right, front/back and up/down.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from nengo_binloc.plotting.confusion import draw_confusion
from nengo_binloc.plotting.directions import draw_direction_map
from nengo_binloc.plotting.figures import COLOUR_MAP, COLOURS, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Table = Mapping[str, np.ndarray]  # for each kind of sound: (measures, value and its interval)
Maps = tuple[np.ndarray, np.ndarray, np.ndarray]  # directions, (maps, directions), a mark for each
CueCurve = tuple[np.ndarray, np.ndarray]  # each channel's delay in s and gain in dB

_ERRORS = ("azimuth error (°)", "elevation error (°)")
_SIDES = ("left/right", "front/back", "up/down")
_STYLES = ("-", "--", ":")


def cochleograms(
    frequencies: np.ndarray, step: float, sounds: Mapping[str, np.ndarray]
) -> "Figure":
    """Each sound's (times, channels) excitation, with times ``step`` seconds apart."""
    figure, axes = new_figure(1, len(sounds), panel=(3.2, 2.8), sharey=True)
    for each, (name, bands) in zip(axes, sounds.items(), strict=True):
        times = step * np.arange(len(bands))
        each.pcolormesh(times, frequencies, np.cbrt(bands.T), cmap=COLOUR_MAP, rasterized=True)
        each.set(title=plain(name), xlabel="time (s)", yscale="log")
    _label_frequencies(axes[0].yaxis)
    return figure


def filters(frequencies: Sequence[float], rows: Mapping[str, np.ndarray]) -> "Figure":
    """A row of impulse responses for each (samples, channels) array."""
    figure, axes = new_figure(len(rows), len(frequencies), panel=(2.8, 1.3))
    for row, (name, responses) in zip(axes, rows.items(), strict=True):
        for each, response in zip(row, responses.T, strict=True):
            each.plot(response, linewidth=0.7)
            each.set(xticks=[], yticks=[])
        row[0].set_ylabel(name)
    for each, frequency in zip(axes[0], frequencies, strict=True):
        each.set_title(f"{frequency:g} Hz")
    return figure


def itd_maps(
    directions: np.ndarray, frequencies: np.ndarray, itds: np.ndarray, source: int
) -> "Figure":
    """Two channels' (directions, 2) ITDs in s, and the lines on which they equal the source's."""
    figure, axes = new_figure(1, 3, panel=(4.6, 3.0), sharey=True)
    spanned = np.linalg.matrix_rank(directions - directions[0]) == 2  # a plane has no contours
    for n, (itd, style) in enumerate(zip(1e6 * itds.T, _STYLES, strict=False)):
        dots = axes[n].scatter(*directions.T, c=itd, s=45, cmap="coolwarm")
        figure.colorbar(dots, ax=axes[n], label="lead of the left ear (µs)")
        axes[n].set_title(f"{frequencies[n]:g} Hz")
        for each in [axes[n], axes[2]] * int(spanned):
            each.tricontour(*directions.T, itd, [itd[source]], colors="black", linestyles=style)
    for each in axes:
        each.plot(*directions[source], "+", color=COLOURS[2], markersize=16, markeredgewidth=3)
        each.set(xlim=(185, -185), xticks=range(-180, 181, 90), xlabel="azimuth (°), + left")
    axes[0].set_ylabel("elevation (°)")
    axes[2].set_title("both")
    return figure


def overview(title: str, sources: Maps, fields: Maps, table: Table) -> "Figure":
    """All assemblies' answers to three sources, three receptive fields, and the accuracy."""
    figure, axes = new_figure(3, 3, panel=(4.6, 2.9))
    figure.suptitle(title)
    for each, activation, truth in zip(axes[0], sources[1], sources[2], strict=False):
        best = sources[0][activation.argmax()]
        draw_direction_map(each, sources[0], activation, [best], [truth])
        each.set_title("all assemblies, one source")
    for each, activation, own in zip(axes[1], fields[1], fields[2], strict=False):
        draw_direction_map(each, fields[0], activation, [], [own])
        each.get_legend().remove()
        each.set_title("one assembly (circled), all sources")
    _draw_performance(axes[2], table)
    return figure


def performance(tables: Mapping[str, Table]) -> "Figure":
    """A row of errors and shares for each model."""
    figure, axes = new_figure(len(tables), 3, panel=(4.4, 2.7), squeeze=False, sharey="col")
    for row, (name, table) in zip(axes, tables.items(), strict=True):
        _draw_performance(row, table)
        row[1].set_title(name)
    return figure


def against_channels(models: Mapping[str, tuple[np.ndarray, Mapping[str, np.ndarray]]]) -> "Figure":
    """A row for each model, from its numbers of channels and each kind's (numbers, measures)."""
    figure, axes = new_figure(len(models), 3, squeeze=False, sharey="col")
    for row, (name, (sizes, kinds)) in zip(axes, models.items(), strict=True):
        for index, (kind, values) in enumerate(kinds.items()):
            colour = COLOURS[index % len(COLOURS)]
            for measure in range(2):
                row[measure].plot(sizes, values[:, measure], ".-", color=colour, label=plain(kind))
            for side, style, shares in zip(_SIDES, _STYLES, values.T[2:], strict=True):
                row[2].plot(sizes, shares, style, color=colour, label=None if index else side)
        for each, label in zip(row, [*_ERRORS, "right (%)"], strict=True):
            each.set(xlabel="channels", ylabel=label)
        row[1].set_title(name)
        row[0].legend(fontsize=8)
        row[2].legend(fontsize=8)
    for each in axes[0]:
        each.set_ylim(bottom=0)
    return figure


def sweeps(panels: Mapping[str, tuple[Sequence[float], Sequence[np.ndarray]]]) -> "Figure":
    """Both errors against each setting, from its values and a table of measures for each."""
    figure, axes = new_figure(1, len(panels), sharey=True)
    for each, (label, (settings, tables)) in zip(axes, panels.items(), strict=True):
        for measure, name in enumerate(("azimuth", "elevation")):
            _draw_line(each, settings, np.array(tables)[:, measure], name)
        if min(settings) > 0:
            each.set_xscale("log")
            each.minorticks_off()
        each.set_xticks(settings, [f"{setting:g}" for setting in settings])
        each.set_xlabel(label)
    axes[0].set(ylabel="error (°)", ylim=(0, None))
    axes[0].legend()
    return figure


def learning_curve(tables: np.ndarray, hard_wired: np.ndarray) -> "Figure":
    """The measures after each second of training; dashed, those of the hard-wired model."""
    figure, axes = new_figure(1, 2)
    seconds = np.arange(1, len(tables) + 1)
    for measure, name in enumerate(("azimuth", "elevation", *_SIDES)):
        each = axes[int(measure >= 2)]
        colour = _draw_line(each, seconds, tables[:, measure], name)
        each.axhline(hard_wired[measure, 0], color=colour, linestyle="--", linewidth=1)
    for each, label in zip(axes, ("error (°)", "right (%)"), strict=True):
        each.set(xlabel="training per direction (s)", ylabel=label, xticks=seconds, ylim=(0, None))
        each.legend(fontsize=8)
    figure.suptitle("Learned (solid) and hard-wired (dashed)")
    return figure


def confusions(models: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> "Figure":
    """A row for each model, from (trials, 2) true and estimated folded azimuth and elevation."""
    figure, axes = new_figure(len(models), 2, panel=(4, 3.6), squeeze=False)
    for row, (name, (truth, estimate)) in zip(axes, models.items(), strict=True):
        for angle, label in enumerate(("folded azimuth", "elevation")):
            mesh = draw_confusion(row[angle], truth[:, angle], estimate[:, angle], 15, label)
            row[angle].set_title(name)
    figure.colorbar(mesh, ax=axes, shrink=0.5, label="trials (%)")
    return figure


def errors_by_azimuth(true: np.ndarray, elevation: np.ndarray, azimuth: np.ndarray) -> "Figure":
    """The mean of each trial's ``elevation`` and ``azimuth`` error, at each ``true`` azimuth."""
    figure, axes = new_figure(1, 2)
    angles, group = np.unique(true, return_inverse=True)
    for each, errors, label in zip(axes, (elevation, azimuth), _ERRORS[::-1], strict=True):
        each.bar(angles, np.bincount(group, errors) / np.bincount(group), 12)
        each.set(xlabel="source's folded azimuth (°)", ylabel=label, xticks=range(-90, 91, 30))
    return figure


def cue_curves(frequencies: np.ndarray, assemblies: Mapping[str, CueCurve]) -> "Figure":
    """Assemblies' delays and gains against frequency."""
    figure, axes = new_figure(1, 2)
    _draw_cues(axes, frequencies, assemblies)
    return figure


def two_heads(
    frequencies: np.ndarray,
    assemblies: Mapping[str, CueCurve],
    maps: Mapping[str, tuple[np.ndarray, np.ndarray]],
    source: np.ndarray,
) -> "Figure":
    """One direction's assembly for each head, and each head's (directions, spike counts)."""
    figure, axes = new_figure(2, 2, panel=(5, 3))
    figure.suptitle("One source, heard through the first head")
    _draw_cues(axes[0], frequencies, assemblies)
    for each, (name, (directions, counts)) in zip(axes[1], maps.items(), strict=True):
        draw_direction_map(each, directions, counts, [directions[counts.argmax()]], [tuple(source)])
        each.set_title(f"{name}: at most {counts.max()} spikes")
    return figure


def learning_responses(
    frequencies: np.ndarray,
    responses: tuple[np.ndarray, np.ndarray, np.ndarray],
    computed: CueCurve,
    table: Table,
) -> "Figure":
    """``responses`` are firing rates (channels, gains, delays), and those delays and gains."""
    figure, axes = new_figure(2, 3, panel=(4.6, 3.2))
    rates, delays, gains = responses
    axes[0, 2].set_axis_off()
    for each, rate, choices, wired, label in [
        (axes[0, 0], rates.max(axis=1), 1000 * delays, 1000 * computed[0], "delay (ms)"),
        (axes[0, 1], rates.max(axis=2), gains, computed[1], "gain (dB)"),
    ]:
        mesh = each.pcolormesh(frequencies, choices, rate.T, cmap=COLOUR_MAP, rasterized=True)
        each.plot(frequencies, choices[rate.argmax(axis=1)], "wx", markersize=4, label="learned")
        each.plot(frequencies, wired, "+", color=COLOURS[1], markersize=5, label="from the head")
        each.set(xscale="log", ylabel=label, ylim=choices[[0, -1]])
        _label_frequencies(each.xaxis)
        figure.colorbar(mesh, ax=each, label="highest rate (Hz)")
    axes[0, 1].legend(fontsize=8, facecolor="0.7", loc="lower left")
    _draw_performance(axes[1], table)
    return figure


def phases(frequencies: np.ndarray, panels: Mapping[str, np.ndarray]) -> "Figure":
    """In each channel, the distribution of (directions, channels) phases, given in cycles."""
    figure, axes = new_figure(1, len(panels), sharey=True)
    edges = np.linspace(-0.5, 0.5, 20)
    for each, (title, cycles) in zip(axes, panels.items(), strict=True):
        shares = [100 * np.histogram(channel, edges)[0] / len(channel) for channel in cycles.T]
        centres = (edges[1:] + edges[:-1]) / 2
        mesh = each.pcolormesh(centres, frequencies, shares, cmap=COLOUR_MAP, vmin=0, vmax=20)
        each.axhline(400, color="white", linewidth=1)
        each.set(title=title, xlabel="interaural phase (cycles)", yscale="log")
    _label_frequencies(axes[0].yaxis)
    figure.colorbar(mesh, ax=axes, label="directions (%)", extend="max")
    return figure


def _draw_performance(axes: Any, table: Table) -> None:
    width = 0.8 / len(table)
    for index, (kind, measures) in enumerate(table.items()):
        for measure in range(2):
            value = measures[[measure]]
            axes[measure].bar(index, value[:, 0], yerr=_whiskers(value))
        at, shares = np.arange(3) + (index + 0.5) * width - 0.4, measures[2:]
        axes[2].bar(at, shares[:, 0], width, yerr=_whiskers(shares), label=plain(kind))
    for each, label in zip(axes, _ERRORS, strict=False):
        each.set_xticks(range(len(table)), [plain(kind).replace(" ", "\n") for kind in table])
        each.set_ylabel(label)
    axes[2].set_xticks(range(3), _SIDES)
    axes[2].set(ylabel="right (%)", ylim=(0, 100))


def _draw_line(axes: Any, x: Any, measure: np.ndarray, label: str) -> str:
    drawn = axes.errorbar(x, measure[:, 0], _whiskers(measure), marker=".", label=label)
    return drawn.lines[0].get_color()


def _whiskers(measures: np.ndarray) -> np.ndarray:
    return np.abs(measures[:, 1:] - measures[:, :1]).T


def _draw_cues(axes: Any, frequencies: np.ndarray, assemblies: Mapping[str, CueCurve]) -> None:
    for name, (delay, gain) in assemblies.items():
        axes[0].plot(frequencies, 1000 * delay, ".", label=name)
        axes[1].plot(frequencies, gain, ".", label=name)
    for each, label in zip(axes, ("delay (ms)", "gain (dB)"), strict=True):
        each.set(xscale="log", ylabel=label)
        _label_frequencies(each.xaxis)
    axes[1].legend(fontsize=8)


def _label_frequencies(axis: Any) -> None:
    low, high = axis.get_view_interval()
    ticks = [tick for tick in (200, 500, 1000, 2000, 5000) if low <= tick <= high]
    axis.set_ticks(ticks, [str(tick) for tick in ticks])
    axis.set_ticks([], minor=True)
    axis.set_label_text("frequency (Hz)")
