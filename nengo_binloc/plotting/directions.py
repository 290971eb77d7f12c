"""Activation over directions: on a map, and against time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.plotting.figures import COLOUR_MAP, COLOURS

Angles = Sequence[tuple[float, float]]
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


def draw_track(
    axes: Any, times: np.ndarray, laterals: np.ndarray, activation: np.ndarray, points: np.ndarray
) -> None:
    """Lateral angle against time: (times, laterals) ``activation`` under (time, angle) points."""
    shown = axes.pcolormesh(
        times,
        laterals,
        activation.T,
        shading="nearest",
        cmap=COLOUR_MAP,
        norm=_peaks(),
        rasterized=True,
    )
    axes.plot(
        *points.reshape(-1, 2).T, ".", color=COLOURS[1], markeredgecolor="white", markersize=8
    )
    axes.set(xlabel="time (s)", ylabel="lateral angle (°): + left", yticks=range(-90, 91, 30))
    axes.figure.colorbar(shown, ax=axes, ticks=_TICKS, label="activation")
