"""What a localizer answers."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import one_lateral_angle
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
    front_back_known
        The azimuth can be trusted, even if the elevation cannot: as a rule, after a turn.
    id
        When tracking, a number that stays with this source, and is not used again.
    world_azimuth
        If the yaw is given, the azimuth as the head would have it at yaw 0. The other angles are
        relative to the head at the end of the window or recording.
    voice
        The chance, from 0 to 1, that it is speech; None for a model that cannot tell.
    """

    azimuth: float
    elevation: float
    lateral: float
    confidence: float
    ambiguous: bool
    head: str | None = None
    steady: bool = False
    front_back_known: bool = False
    id: int | None = field(default=None, compare=False)
    world_azimuth: float | None = None
    voice: float | None = None


def stated(azimuth: float, elevation: float) -> dict[str, Any]:
    """A direction as the three rounded angles of a `Source`."""
    azimuth, elevation = math.remainder(round(azimuth, 2), 360), round(float(elevation), 2)
    angles = {
        "azimuth": 180.0 if azimuth == -180 else azimuth,
        "elevation": elevation,
        "lateral": one_lateral_angle(azimuth, elevation),
    }
    return {name: round(a, 2) + 0.0 for name, a in angles.items()}  # adding 0 turns -0 into 0


@dataclass(frozen=True)
class Result:
    """The sources in a recording, or in one window of it.

    Attributes
    ----------
    sources
        Those that are not steady first, each group strongest first; empty if nothing was heard.
    activation
        The evidence for each of the model's directions. If the head turned, that at its last
        heading with a source.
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


def json_line(labels: Mapping[str, Any], result: Result, **after: Any) -> str:
    """The ``labels``, such as the file and the time, and then each source's fields that are set."""
    sources = [{k: v for k, v in vars(s).items() if v is not None} for s in result.sources]
    return json.dumps({**labels, "sources": sources, **after})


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
