"""Nodes that draw in Nengo GUI: right-click one and choose "HTML". Elsewhere they show nothing."""

import functools
import sys
from collections.abc import Callable, Iterable
from typing import Any

import nengo
import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.acoustics.directions import one_from_vector, one_vector
from nengo_binloc.ears.ears import Ears
from nengo_binloc.errors import InputError
from nengo_binloc.plotting import live

_REDRAW = 0.04  # s of model time

_Draw = Callable[[float, np.ndarray], str]
_Watch = Callable[[float, np.ndarray], None]


class _View:
    """A Node's function that redraws now and then. Nengo GUI shows its ``_nengo_html_``."""

    def __init__(self, draw: _Draw, watch: _Watch | None) -> None:
        self._draw, self._watch, self._drawn = draw, watch, -1
        self._nengo_html_ = ""

    def _frame(self, t: float) -> int:
        return int(t / _REDRAW + 1e-6)

    def is_due(self, t: float) -> bool:
        return self._frame(t) != self._drawn

    def __call__(self, t: float, x: np.ndarray) -> None:
        if self._watch:
            self._watch(t, x)
        if self.is_due(t):
            self._drawn, self._nengo_html_ = self._frame(t), self._draw(t, x)


@functools.cache
def _send_new_pictures_only(html_view: Any) -> None:
    """Nengo GUI sends a view in every step, and a slow browser falls ever further behind.

    Its class is told to leave out repeats of our views. Other HTML Nodes are not affected.
    """
    gather = html_view.gather_data

    def gather_new(self: Any, t: float, *x: np.ndarray) -> Any:
        repeat = isinstance(self.obj_output, _View) and not self.obj_output.is_due(t)
        return self.obj_output(t, *x) if repeat else gather(self, t, *x)

    html_view.gather_data = gather_new


def view(draw: _Draw, label: str, *sources: Any, watch: _Watch | None = None) -> nengo.Node:
    """A view of the outputs of ``sources``, one after the other; ``watch`` sees every step's."""
    if "nengo_gui" in sys.modules:
        _send_new_pictures_only(sys.modules["nengo_gui"].components.HTMLView)
    edges = np.cumsum([0, *(source.size_out for source in sources)]).tolist()
    node = nengo.Node(_View(draw, watch), size_in=edges[-1], size_out=0, label=label)
    for source, start, stop in zip(sources, edges, edges[1:], strict=False):
        nengo.Connection(source, node[start:stop], synapse=None)
    return node


def _check_size(source: Any, size: int, meaning: str) -> None:
    if source.size_out != size:
        raise InputError(f"{source} puts out {source.size_out} values. Give {size}: {meaning}.")


def _direction(vector: Iterable[float]) -> tuple[float, float] | None:
    return one_from_vector(*vector) if any(vector) else None


def direction_view(ears: Ears) -> nengo.Node:
    """The activation on a map of directions, with the estimate and, for a `Scene`, the truth."""
    picture, n = live.direction_map(ears.directions), len(ears.directions)
    scene = [ears.input] if hasattr(ears, "input") else []

    def draw(t: float, x: np.ndarray) -> str:
        truth = _direction(one_vector(*x[-2:])) if scene else None
        return picture(x[:n], _direction(x[n : n + 3]), x[n + 3], truth)

    return view(draw, "directions", ears.activation, ears.output, ears.confidence, *scene)


def head_view(ears: Ears, heading: Any, source: Any) -> nengo.Node:
    """A turning head from above, with the direction that it hears.

    ``heading`` and ``source`` are Nodes that give an azimuth in the room, in degrees.
    """
    for angle in (heading, source):
        _check_size(angle, 1, "an azimuth")

    def draw(t: float, x: np.ndarray) -> str:
        heard = _direction(x[2:])
        return live.head_from_above(x[0], x[1], heard[0] if heard else None)

    return view(draw, "from above", heading, source, ears.output)


def weights_view(weights: Any, delays: ArrayLike, largest: float) -> nengo.Node:
    """Synaptic weights, up to ``largest``, against their (2, fibres) ``delays``, s, left first.

    ``weights`` is a Node that puts them out in the same order.
    """
    seconds = np.asarray(delays, dtype=float)
    if seconds.ndim != 2 or len(seconds) != 2 or not seconds.size or not largest > 0:
        raise InputError("Give delays of shape (2, fibres), and a largest weight above 0.")
    _check_size(weights, seconds.size, "a weight for each delay")
    picture = live.weights_by_delay(seconds, largest)

    def draw(t: float, x: np.ndarray) -> str:
        return picture(x.reshape(2, -1), f"{np.sum(x > largest / 2)} of {len(x)} synapses strong")

    return view(draw, "weights", weights)
