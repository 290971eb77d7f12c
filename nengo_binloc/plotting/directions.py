"""Activation over directions: on a map, and against time."""

import colorsys
from collections.abc import Sequence
from typing import Any

import numpy as np

from nengo_binloc.acoustics.bearings import LATERAL, Bearings
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.plotting.figures import COLOUR_MAP, COLOURS

Angles = Sequence[tuple[float, float]]
_MOST_NAMED = 8  # ids in a legend
_TICKS = [0, 0.8, 0.9, 1]


def _peaks() -> Any:
    """A colour scale that spends its range near the top, where directions compete."""
    from matplotlib.colors import PowerNorm

    return PowerNorm(5, vmin=0, vmax=1)


def draw_direction_map(
    axes: Any,
    directions: np.ndarray,
    activation: np.ndarray,
    estimates: Angles,
    truths: Angles = (),
) -> None:
    """Colour each point of the sphere by its nearest direction, with left on the left."""
    azimuths, elevations = np.arange(-179, 180, 2.0), np.arange(-89, 90, 2.0)
    vectors, span = to_vectors(*directions.T), np.ptp(activation)
    # Heads that share a direction are drawn as the best of them.
    order = np.argsort(-activation)
    scaled = ((activation - activation.min()) / (span or 1))[order]
    image = np.empty((len(elevations), len(azimuths)))
    for row, elevation in enumerate(elevations):
        closeness = to_vectors(azimuths, elevation) @ vectors[order].T
        measured = closeness.max(axis=1) > np.cos(np.radians(12))
        image[row] = np.where(measured, scaled[closeness.argmax(axis=1)], np.nan)
    axes.set_facecolor("0.92")
    shown = axes.imshow(
        image, origin="lower", extent=(-180, 180, -90, 90), cmap=COLOUR_MAP, norm=_peaks()
    )
    marks = {"linestyle": "", "markeredgewidth": 2, "clip_on": False}
    if truths:
        style = {"marker": "o", "markersize": 14, "fillstyle": "none", "color": "black"}
        axes.plot(*np.transpose(truths), label="truth", **style, **marks)
    if estimates:
        style = {"marker": "x", "markersize": 9, "color": COLOURS[1]}
        axes.plot(*np.transpose(estimates), label="estimate", **style, **marks)
    if truths or estimates:
        axes.legend(loc="lower right", ncols=2, fontsize=8, markerscale=0.7)
    axes.set(xlim=(180, -180), xticks=range(-180, 181, 90), yticks=range(-90, 91, 45))
    axes.set(xlabel="azimuth (°): + left, 0 ahead", ylabel="elevation (°)")
    axes.figure.colorbar(shown, ax=axes, shrink=0.7, ticks=_TICKS, label="activation")


def bearing_label(bearings: Bearings) -> str:
    """For an axis."""
    if bearings.all_around:
        return "azimuth (°): + left"
    return "lateral angle (°): + left" if bearings == LATERAL else "angle from broadside (°)"


def draw_track(axes: Any, times: np.ndarray, bearings: Bearings, activation: np.ndarray) -> None:
    """Bearing against time: ``activation`` has a row of evenly spaced bearings for each time."""
    step = round(len(bearings.degrees) / activation.shape[1])
    shown = axes.pcolormesh(
        times,
        bearings.degrees[::step],
        activation.T,
        shading="nearest",
        cmap=COLOUR_MAP,
        norm=_peaks(),
        rasterized=True,
    )
    ticks = range(-180, 181, 90) if bearings.all_around else range(-90, 91, 30)
    axes.set(xlabel="time (s)", ylabel=bearing_label(bearings), yticks=ticks)
    axes.figure.colorbar(shown, ax=axes, ticks=_TICKS, label="activation")


def colour_of(number: int) -> tuple[float, ...]:
    """Red, green and blue for an id, from 0 to 1."""
    if number < len(COLOURS):  # blue last, since it is hard to see on the activation
        return tuple(part / 255 for part in bytes.fromhex(COLOURS[(number + 1) % len(COLOURS)][1:]))
    return colorsys.hsv_to_rgb(number * 0.618034 % 1, 0.8, 0.9)  # the golden ratio never repeats


def draw_points(axes: Any, points: np.ndarray) -> None:
    """Rows of a time, an angle and an id, with one colour for each id."""
    ids = np.unique(points[:, 2]).astype(int).tolist()
    for n in ids:
        style = {"color": colour_of(n), "markeredgecolor": "white", "markeredgewidth": 0.4}
        axes.plot(*points[points[:, 2] == n, :2].T, ".", markersize=8, label=f"id {n}", **style)
    if 0 < len(ids) <= _MOST_NAMED:
        axes.legend(loc="lower right", ncols=len(ids), fontsize=8)
