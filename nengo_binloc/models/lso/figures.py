"""The figures of Wall et al. (2012). An accuracy is a pair: exact, and within 10 degrees, %."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from nengo_binloc.plotting.confusion import draw_confusion
from nengo_binloc.plotting.figures import COLOUR_MAP, COLOURS, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEASURES = ("exact", "within 10°")
_AZIMUTH = "azimuth (°), positive left"
_DIFFERENCE = "left minus right (dB)"
_ACCURACY = {"ylabel": "accuracy (%)", "ylim": (0, 103)}


def _captioned(figure: "Figure", caption: str) -> "Figure":
    figure.suptitle(plain(caption), fontsize=9, color="0.35")
    return figure


def gain_surface(
    azimuths: np.ndarray, frequencies: np.ndarray, gains: np.ndarray, caption: str
) -> "Figure":
    """Figure 3, seen from above: one ear's (frequencies, azimuths) gains in dB."""
    figure, axes = new_figure(panel=(7.5, 3.6))
    mesh = axes.pcolormesh(frequencies / 1000, azimuths, gains.T, cmap=COLOUR_MAP)
    axes.set(xlabel="frequency (kHz)", ylabel=_AZIMUTH)
    figure.colorbar(mesh, ax=axes, label="the right ear's gain (dB)")
    return _captioned(figure, caption)


def nerve_rates(rates: np.ndarray, azimuth: float, caption: str) -> "Figure":
    """Figures 4 and 5: the near ear's (trials, fibres) rates in Hz, for a tone at one azimuth."""
    figure, (by_trial, spread) = new_figure(1, 2)
    one, bundle = rates[:, rates.shape[1] // 2], rates.mean(axis=1)
    by_trial.plot(one, ".", label="one fibre")
    by_trial.plot(bundle, label=f"mean of {rates.shape[1]} fibres")
    by_trial.set(xlabel="trial", ylabel="rate (Hz)", title=f"near ear, tone at {azimuth:g}°")
    values, counts = np.unique(one, return_counts=True)
    spread.bar(values, counts, 0.9 * np.diff(values).min(initial=20))
    spread.axvline(one.mean(), color=COLOURS[1], linestyle=":")
    spread.set(xlabel="rate (Hz)", ylabel="trials", title="one fibre, and its mean")
    figure.legend(loc="outside lower left", ncols=2, frameon=False)
    return _captioned(figure, caption)


def olive(
    azimuths: np.ndarray, columns: Mapping[float, Sequence[np.ndarray]], caption: str
) -> "Figure":
    """Figure 7, between its cause and its effect.

    Each frequency has its level differences, and (trials, azimuths) of LSO rates and of answers.
    """
    figure, axes = new_figure(3, len(columns), panel=(4.6, 3.0), squeeze=False, sharey="row")
    for (top, middle, bottom), frequency in zip(axes.T, columns, strict=True):
        differences, rates, answers = columns[frequency]
        top.plot(azimuths, differences, "o-")
        top.set(title=f"{frequency / 1000:g} kHz", ylabel=_DIFFERENCE)
        middle.plot(azimuths, rates.T, "o", color=COLOURS[0], alpha=0.06, markeredgewidth=0)
        middle.plot(azimuths, rates.mean(axis=0), color=COLOURS[1])
        middle.set(xlabel=_AZIMUTH, ylabel="rate of that side's LSO (Hz)")
        draw_confusion(bottom, np.tile(azimuths, len(answers)), answers.ravel(), 10, "azimuth")
        bottom.set_title("side not given", fontsize=9)
    return _captioned(figure, caption)


def receptive_fields(
    angles: np.ndarray, axis: np.ndarray, curves: np.ndarray, outputs: np.ndarray, caption: str
) -> "Figure":
    """Figure 9: (axis, fields) ``curves`` over rate, and (trials, angles, fields) ``outputs``."""
    figure, (tuning, answers) = new_figure(1, 2, panel=(4.8, 3.4), sharey=True)
    tuning.plot(axis, curves, label=[f"{angle:g}°" for angle in angles])
    tuning.set(xlabel="LSO rate (Hz)", ylabel="field's rate (Hz)")
    within = np.linspace(-3.5, 3.5, len(outputs))[:, None] + angles
    answers.plot(within.ravel(), outputs.reshape(-1, len(angles)), ".", markersize=2)
    answers.set(xlabel="azimuth of the tone (°), trial by trial", xticks=angles)
    figure.legend(loc="outside right center", title="field", frameon=False)
    return _captioned(figure, caption)


def learning(weights: np.ndarray, training: np.ndarray, test: np.ndarray, caption: str) -> "Figure":
    """Figures 10 and 11: (epochs, outputs, fields) weights in V s, and (epochs, 2) accuracies."""
    figure, (change, accuracy) = new_figure(1, 2)
    own = np.eye(weights.shape[1], dtype=bool)
    for chosen, colour, label in [(~own, "0.6", "other fields"), (own, COLOURS[0], "own field")]:
        change.plot(1e3 * weights[:, chosen], color=colour, linewidth=1)[0].set_label(label)
    change.set(xlabel="epoch", ylabel="weight (mV s)", title="left half")
    change.margins(y=0.15)
    change.legend(frameon=False, loc="upper center", ncols=2, borderaxespad=0)
    for index, measure in enumerate(_MEASURES):
        accuracy.plot(training[:, index], color=COLOURS[index], label=f"{measure}, training")
        accuracy.plot(test[:, index], "--", color=COLOURS[index], label=f"{measure}, unseen")
    accuracy.set(xlabel="epoch", title="both halves, side given", **_ACCURACY)
    accuracy.legend(frameon=False)
    for axes in (change, accuracy):
        axes.locator_params("x", integer=True)
    return _captioned(figure, caption)


def sweep(
    scores: Mapping[float, np.ndarray],
    trained: Sequence[float],
    azimuths: np.ndarray,
    unsteady: Mapping[float, np.ndarray],
    caption: str,
) -> "Figure":
    """Figure 12: accuracy by frequency, beside the level differences that are ``unsteady``."""
    widths = [2, 1] if unsteady else [1]
    panel = (5.5 if unsteady else 8.0, 3.8)
    figure, axes = new_figure(1, len(widths), panel=panel, width_ratios=widths, squeeze=False)
    accuracy, frequencies = axes[0, 0], np.array(list(scores))
    marked = np.isin(frequencies, trained).tolist()
    accuracy.plot(
        frequencies / 1000, list(scores.values()), "o-", markevery=marked, label=_MEASURES
    )
    accuracy.set(xlabel="tone (kHz); a network was trained at each dot", **_ACCURACY)
    accuracy.legend(frameon=False, loc="lower right")
    if unsteady:
        curves = axes[0, 1]
        for index, (frequency, curve) in enumerate(unsteady.items()):
            style = ("-", "--", ":")[index // len(COLOURS) % 3]
            curves.plot(azimuths, curve, style, label=f"{frequency / 1000:g} kHz")
        curves.set(xlabel=_AZIMUTH, ylabel=_DIFFERENCE, title="not rising steadily")
        curves.legend(frameon=False, fontsize=7, ncols=1 + len(unsteady) // 8)
    return _captioned(figure, caption)


def accuracy_bars(
    panels: Mapping[str, np.ndarray], labels: Sequence[str], xlabel: str, caption: str
) -> "Figure":
    """Figures 13 and 14: in each panel, (labels, 2) accuracies."""
    figure, axes = new_figure(1, len(panels), panel=(4.8, 3.4), squeeze=False)
    at = np.arange(len(labels))
    for panel, (title, scores) in zip(axes[0], panels.items(), strict=True):
        bars = [panel.bar(at + 0.4 * i - 0.2, scores[:, i], 0.4) for i in range(2)]
        panel.set(title=title, xlabel=xlabel, xticks=at, xticklabels=labels, **_ACCURACY)
    figure.legend(bars, _MEASURES, loc="outside lower center", ncols=2, frameon=False)
    return _captioned(figure, caption)
