"""Answers against the truth."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh


def draw_confusion(
    axes: "Axes",
    true: ArrayLike,
    estimated: ArrayLike,
    step: float,
    label: str,
    limits: tuple[float, float] | None = None,
) -> "QuadMesh":
    """For each true angle, the share of its trials at each estimate, in bins of ``step`` degrees.

    Trials with no answer, which are NaN in ``estimated``, count in the shares and in a caption.
    """
    true, estimated = np.asarray(true, dtype=float), np.asarray(estimated, dtype=float)
    answered = np.isfinite(estimated)
    angles = np.r_[true, estimated[answered], limits or []]
    first, last = np.round([angles.min() / step, angles.max() / step])
    edges = (np.arange(first, last + 2) - 0.5) * step
    counts = np.histogram2d(estimated[answered], true[answered], [edges, edges])[0]
    shares = 100 * counts / np.maximum(np.histogram(true, edges)[0], 1)
    mesh = axes.pcolormesh(edges, edges, shares, cmap="Blues", vmin=0, vmax=100, rasterized=True)
    axes.plot(edges[[0, -1]], edges[[0, -1]], color="0.6", linewidth=0.5)
    caption = "" if answered.all() else f"\nno answer in {np.sum(~answered)} of {len(true)} trials"
    axes.set(xlabel=f"true {label} (°){caption}", ylabel=f"estimated {label} (°)", aspect="equal")
    return mesh
