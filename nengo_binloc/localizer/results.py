"""What a localizer answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.plotting.directions import draw_direction_map
from nengo_binloc.plotting.figures import new_figure, plain, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 40


@dataclass(frozen=True)
class Source:
    """Where one sound came from, in degrees.

    Attributes
    ----------
    azimuth
        0 is ahead and +90 left, in (-180, 180].
    elevation
        +90 is above.
    lateral
        The angle from the median plane, positive to the left.
    confidence
        0 to 1. For ``duplex`` and ``spacemap``, the estimated chance that the answer is right:
        within 20 degrees on the sphere, or within 10 degrees of lateral angle if it is ambiguous.
    ambiguous
        Only ``lateral`` can be trusted; the head or the sound does not tell front from back, or up
        from down.
    head
        The name of the head that fitted, if the localizer has several.
    steady
        The sound hardly changes, as a fan's does. The papers' models do not tell.
    """

    azimuth: float
    elevation: float
    lateral: float
    confidence: float
    ambiguous: bool
    head: str | None = None
    steady: bool = False


@dataclass(frozen=True)
class Result:
    """The sources in a recording, or in one window of it.

    Attributes
    ----------
    sources
        Those that are not steady first, each group strongest first; empty if nothing was heard.
    activation
        The evidence for each of the model's directions.
    directions
        Those directions: (directions, 2), azimuth and elevation in degrees.
    time
        The window's centre in seconds, when tracking.
    name
        The recording's.
    """

    sources: list[Source]
    activation: np.ndarray = field(repr=False, compare=False)
    directions: np.ndarray = field(repr=False, compare=False)
    time: float | None = None
    name: str = ""

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the activation on a map with the sources marked, and save it if given a path."""
        return plot_results([self], path)


def plot_results(
    results: Sequence[Result],
    path: PathLike | None = None,
    truths: Sequence[tuple[float, float]] = (),
) -> "Figure":
    """One map for each result; ``truths`` are their (azimuth, elevation), if known."""
    columns = min(len(results), 2)
    figure, _ = new_figure(-(-len(results) // columns), columns, panel=(6.2, 3.3))
    panels = list(figure.axes)
    for index, (axes, result) in enumerate(zip(panels, results, strict=False)):
        estimates = [(source.azimuth, source.elevation) for source in result.sources]
        truth = truths[index : index + 1]
        draw_direction_map(axes, result.directions, result.activation, estimates, truth)
        axes.set_title(plain(result.name) + ("" if estimates else " (no source)"), fontsize=10)
    for axes in panels[len(results) :]:
        axes.remove()
    if path is not None:
        save_figure(figure, path)
    return figure
