"""What a localizer answers."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import one_lateral_angle
from nengo_binloc.pipeline.headings import Answer
from nengo_binloc.plotting.directions import draw_direction_map
from nengo_binloc.plotting.figures import new_figure, plain, save_figure
from nengo_binloc.tracking.track import Tracked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 40


@dataclass(frozen=True)
class Source:
    """The estimated direction of one sound source, and how far that can be trusted.

    Attributes
    ----------
    azimuth
        The azimuth, in degrees in (-180, 180]: 0 is ahead and +90 is left.
    elevation
        The elevation, in degrees: +90 is above.
    lateral
        The lateral angle, which is the angle from the median plane, in degrees from -90 (right) to
        90 (left).
    confidence
        A number from 0 to 1. For the duplex and the map models it is the estimated probability that
        the answer is right: within 20 degrees on the sphere, or within 10 degrees of lateral angle
        if it is ``ambiguous``. For an array, it is within 10 degrees of azimuth, or of the angle
        along its line or upright plane. For the papers' models it is not a probability.
    ambiguous
        Whether part of the direction is unknown, because the microphones or the sound do not tell
        front from back, or up from down. With two microphones, trust only ``lateral`` then, and
        with a flat array, trust ``azimuth`` if ``front_back_known``.
    head
        The name of the head that fitted best, if the localizer has several, and else None.
    steady
        Whether the sound hardly changes, as a fan's does. The papers' models leave it false.
    front_back_known
        Whether the azimuth can be trusted, even if the elevation cannot, as after a turn of the
        head.
    id
        When tracking, a number that stays with this source and is never given to another.
    world_azimuth
        If the head's yaw was given, the azimuth in degrees that the source would have at a yaw of
        0. The other angles are relative to the head at the end of the window or recording.
    voice
        The probability, from 0 to 1, that the source is speech; None if the model cannot tell.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("mics:0.15")
    >>> behind = binloc.render(binloc.white_noise(0.2, 44100), head, azimuth=150)
    >>> [source] = binloc.Localizer(head, "duplex-light").locate(behind).sources
    >>> round(source.lateral, -1), source.ambiguous  # two microphones cannot tell front from back
    (30.0, True)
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
    """The sources that a `Localizer` found in a recording, or in one window of it.

    Attributes
    ----------
    sources
        The sources, or an empty list if none was heard. Steady sources come last, and within each
        group the strongest comes first.
    activation
        The evidence for each of ``directions``, of shape (directions,). Its scale depends on the
        model; for the duplex models it is a log-likelihood. If the head turned, it is the evidence
        at the last heading at which a source was heard.
    directions
        The model's directions, of shape (directions, 2): azimuth and elevation in degrees.
    time
        When tracking, the time of the window's centre in seconds, and else None.
    name
        The name of the recording. It is empty when tracking.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("mics:0.15")
    >>> ears = binloc.render(binloc.white_noise(0.2, 44100), head, azimuth=-40)
    >>> result = binloc.Localizer(head, "duplex-light").locate(ears)
    >>> azimuth, elevation = result.directions[result.activation.argmax()].tolist()
    >>> round(azimuth, -1), len(result.sources)
    (-40.0, 1)
    >>> figure = result.plot("directions.png")
    """

    sources: list[Source]
    activation: np.ndarray = field(repr=False, compare=False)
    directions: np.ndarray = field(repr=False, compare=False)
    time: float | None = None
    name: str = ""

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the activation on a map of directions, with the sources marked.

        It returns the Matplotlib figure, and also saves it if a ``path`` is given.
        """
        return plot_results([self], path)


class Reporter:
    """States the answers of a model with these ``directions``, and perhaps each one's head."""

    def __init__(self, directions: np.ndarray, heads: Sequence[str] = ()) -> None:
        self._directions, self._heads = directions, heads

    def result(self, answer: Answer, name: str = "") -> Result:
        sources = [self.source(each, answer.yaw) for each in answer.sources]
        return Result(sources, answer.activation.copy(), self._directions.copy(), answer.time, name)

    def source(self, found: Tracked, yaw: float | None) -> Source:
        estimate = found.estimate
        return Source(
            **stated(estimate.azimuth, estimate.elevation),
            confidence=round(float(estimate.confidence), 3),
            ambiguous=bool(estimate.ambiguous),
            head=self._heads[estimate.index] if self._heads else None,
            steady=estimate.steady,
            front_back_known=found.front_back_known,
            id=found.id,
            world_azimuth=None if yaw is None else stated(estimate.azimuth + yaw, 0)["azimuth"],
            voice=None if estimate.voice is None else round(estimate.voice, 3),
        )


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
