"""Nodes that draw in Nengo GUI: right-click one and choose "HTML". Elsewhere they show nothing."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import nengo
import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._gui import Redrawn, mend_gui
from nengo_binloc.acoustics.bearings import LATERAL
from nengo_binloc.acoustics.directions import (
    lateral_angle,
    one_from_vector,
    one_lateral_angle,
    one_vector,
)
from nengo_binloc.ears.ears import Ears
from nengo_binloc.errors import InputError
from nengo_binloc.plotting import live
from nengo_binloc.readout.array.array_model import bearings_of
from nengo_binloc.spiking.hearing import FRAME, RATE

_REDRAW = 0.04  # s of model time
SPAN = 0.5  # s in a view with a time axis

_Draw = Callable[[float, np.ndarray], str]
_Watch = Callable[[float, np.ndarray], None]


class _View(Redrawn):
    """A Node's function that redraws now and then. Nengo GUI shows its ``_nengo_html_``."""

    def __init__(self, draw: _Draw, empty: str, watch: _Watch | None) -> None:
        self._draw, self._watch, self._drawn = draw, watch, -1
        self._nengo_html_ = self.empty = empty

    def _frame(self, t: float) -> int:
        return int(t / _REDRAW + 1e-6)

    def is_due(self, t: float) -> bool:
        return self._frame(t) != self._drawn

    def __call__(self, t: float, x: np.ndarray) -> None:
        if self._watch:
            self._watch(t, x)
        if self.is_due(t):
            self._drawn, self._nengo_html_ = self._frame(t), self._draw(t, x)


class History:
    """The spike counts of each frame in the last `SPAN`, oldest first."""

    def __init__(self, size: int) -> None:
        self.counts, self._latest = np.zeros((round(SPAN * RATE / FRAME), size)), -1

    def watch(self, t: float, x: np.ndarray) -> None:
        """Take the counts of the step at time ``t``."""
        if (frame := int(t * RATE / FRAME + 1e-6)) != self._latest:
            # Time only goes back on a reset.
            self.counts[:-1] = self.counts[1:] if frame > self._latest else 0
            self.counts[-1], self._latest = x, frame


def _joined(sources: Sequence[Any], label: str, output: _View | None = None) -> nengo.Node:
    """A Node whose input is the outputs of ``sources``, one after the other."""
    edges = np.cumsum([0, *(source.size_out for source in sources)]).tolist()
    node = nengo.Node(output, size_in=edges[-1], size_out=0 if output else None, label=label)
    for source, start, stop in zip(sources, edges, edges[1:], strict=False):
        nengo.Connection(source, node[start:stop], synapse=None)
    return node


def view(
    draw: _Draw, empty: str, label: str, *sources: Any, watch: _Watch | None = None
) -> nengo.Node:
    """A view of the outputs of ``sources``, one after the other; ``watch`` sees every step's.

    The picture ``empty`` is shown until the first step.
    """
    mend_gui()
    return _joined(sources, label, _View(draw, empty, watch))


def _check_size(source: Any, size: int, meaning: str) -> None:
    if source.size_out != size:
        raise InputError(f"{source} puts out {source.size_out} values. Give {size}: {meaning}.")


def _direction(vector: Iterable[float]) -> tuple[float, float] | None:
    return one_from_vector(*vector) if any(vector) else None


def direction_view(ears: Ears) -> nengo.Node:
    """Add a view of the evidence for each direction, with the estimate marked.

    For a `Scene`, the true direction is marked too. An ambiguous estimate is drawn as its cone of
    confusion: all directions with its lateral angle.

    Parameters
    ----------
    ears
        The ears to watch.

    Returns
    -------
    view :
        A Node that draws in Nengo GUI: right-click it and choose "HTML".

    Examples
    --------
    >>> import nengo
    >>> import nengo_binloc as binloc
    >>> with nengo.Network():
    ...     ears = binloc.Ears(binloc.Scene(head="mics:0.15"))
    ...     view = binloc.direction_view(ears)
    """
    on_cone = bearings_of(ears.model) == LATERAL
    scene = [ears.input] if hasattr(ears, "input") else []
    picture, n = live.DirectionMap(ears.directions, with_truth=bool(scene)), len(ears.directions)
    with ears:  # so that the GUI draws one arrow
        outputs = [ears.activation, ears.output, ears.confidence, ears.ambiguous, *scene]
        answer = _joined(outputs, "to direction view")

    def draw(t: float, x: np.ndarray) -> str:
        truth = _direction(one_vector(*x[-2:])) if scene else None
        return picture.draw(
            x[:n], _direction(x[n : n + 3]), x[n + 3], on_cone and bool(x[n + 4]), truth
        )

    return view(draw, picture.empty, "directions", answer)


def head_view(ears: Ears, heading: Any, source: Any) -> nengo.Node:
    """Add a view of a turning head from above, with the source and the estimated direction.

    While front and back are in doubt, the estimate stays on the side that was last known, or else
    in front, and its mirror image is drawn faintly.

    Parameters
    ----------
    ears
        The ears to watch.
    heading
        A Node that puts out the head's azimuth in the room, in degrees.
    source
        A Node that puts out the source's azimuth in the room, in degrees.

    Returns
    -------
    view :
        A Node that draws in Nengo GUI: right-click it and choose "HTML".

    Examples
    --------
    >>> import nengo
    >>> import nengo_binloc as binloc
    >>> with nengo.Network():
    ...     ears = binloc.Ears(binloc.Scene(head="mics:0.15"))
    ...     heading, source = nengo.Node(lambda t: 20 * t), nengo.Node(60)
    ...     _ = nengo.Connection(source, ears.input[0], synapse=None)
    ...     _ = nengo.Connection(heading, ears.input[0], transform=-1, synapse=None)
    ...     view = binloc.head_view(ears, heading, source)
    """
    for angle in (heading, source):
        _check_size(angle, 1, "an azimuth")
    with ears:  # so that the GUI draws one arrow
        answer = _joined([ears.output, ears.ambiguous], "to head view")
    picture, behind = live.HeadFromAbove(), False
    on_cone = bearings_of(ears.model) == LATERAL

    def draw(t: float, x: np.ndarray) -> str:
        nonlocal behind
        heard, ambiguous = _direction(x[2:5]), on_cone and bool(x[5])
        if heard is None or not ambiguous:
            behind = x[2] < 0
            return picture.draw(x[0], x[1], heard[0] if heard else None, ambiguous=False)
        lateral = one_lateral_angle(*heard)
        return picture.draw(x[0], x[1], 180 - lateral if behind else lateral, ambiguous=True)

    return view(draw, picture.empty, "from above", heading, source, answer)


def raster_view(ears: Ears) -> nengo.Node:
    """Add a raster of the map's spikes in the last 0.5 s, with its neurons by lateral angle.

    Parameters
    ----------
    ears
        Ears whose model has a map of direction neurons, such as ``spacemap``.

    Returns
    -------
    view :
        A Node that draws in Nengo GUI: right-click it and choose "HTML".

    Examples
    --------
    >>> import nengo
    >>> import nengo_binloc as binloc
    >>> localizer = binloc.Localizer("mics:0.15", "spacemap-tiny")
    >>> with nengo.Network():
    ...     ears = binloc.Ears(binloc.Scene(head="mics:0.15"), localizer=localizer)
    ...     view = binloc.raster_view(ears)
    """
    if (places := ears.model.places) is None:
        raise InputError(
            f"The {ears.model.name} model has no map of neurons. "
            "Give Ears a Localizer(head, 'spacemap')."
        )
    picture, history = live.MapRaster(lateral_angle(*places.T), SPAN), History(len(places))

    def draw(t: float, x: np.ndarray) -> str:
        return picture.draw(history.counts)

    counts = ears.counts["map"][: len(places)]
    return view(draw, picture.empty, "raster", counts, watch=history.watch)


def weights_view(weights: Any, delays: ArrayLike, largest: float) -> nengo.Node:
    """Add a view of one binaural neuron's synaptic weights against their axonal delays.

    Parameters
    ----------
    weights
        A Node that puts out the weights, in the order of the flattened ``delays``.
    delays
        The delay of each synapse in seconds, of shape (2, fibres), with the left ear first.
    largest
        The weight at the top of the axis, in the unit of the weights.

    Returns
    -------
    view :
        A Node that draws in Nengo GUI: right-click it and choose "HTML".

    Examples
    --------
    >>> import nengo
    >>> import nengo_binloc as binloc
    >>> neuron = binloc.Afferents.draw([4000])
    >>> with nengo.Network():
    ...     weights = nengo.Node(neuron.weights.ravel())
    ...     view = binloc.weights_view(weights, neuron.delays[0], largest=1e-3)
    """
    seconds = np.asarray(delays, dtype=float)
    if seconds.ndim != 2 or len(seconds) != 2 or not seconds.size or not largest > 0:
        raise InputError("Give delays of shape (2, fibres), and a largest weight above 0.")
    _check_size(weights, seconds.size, "a weight for each delay")
    picture = live.WeightsByDelay(seconds, largest)
    return view(lambda t, x: picture.draw(x.reshape(2, -1)), picture.empty, "weights", weights)
