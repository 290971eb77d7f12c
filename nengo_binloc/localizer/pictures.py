"""A stream's results as a figure."""

from typing import TYPE_CHECKING

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.errors import InputError
from nengo_binloc.localizer.results import Result, Source
from nengo_binloc.plotting.directions import draw_points, draw_track
from nengo_binloc.plotting.figures import new_figure, plain, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WINDOWS = 2000
_LATERALS = np.arange(-90, 91, 5)


class TrackPicture:
    """Collects a tracker's results in bounded memory, by thinning them as the stream goes on."""

    def __init__(self, title: str = "") -> None:
        self._title, self._seen, self._stride = title, 0, 1
        self._kept: list[tuple[float, np.ndarray, list[Source]]] = []

    def add(self, result: Result) -> None:
        """Take the next window."""
        if self._seen % self._stride == 0:
            lateral = lateral_angle(*result.directions.T)
            gaps = np.abs(lateral - _LATERALS[:, None])
            nearest = gaps <= np.maximum(gaps.min(axis=1, keepdims=True) + 0.1, 2.5)
            column = np.where(nearest, result.activation, -np.inf).max(axis=1)
            column = bool(result.sources) * (column - column.min()) / (np.ptp(column) or 1)
            self._kept.append((result.time or 0.0, column, result.sources))
        self._seen += 1
        if len(self._kept) > _MOST_WINDOWS:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw each source's angles against time in a colour of its own, and save it if asked."""
        if not self._kept:
            raise InputError("There is nothing to draw: no sound has arrived.")
        times, columns, _ = map(list, zip(*self._kept, strict=True))
        world = self._points("world_azimuth")
        figure, _ = new_figure(2 if len(world) else 1, panel=(9, 3.8), sharex=True)
        axes, *below = figure.axes
        draw_track(axes, np.array(times), _LATERALS, np.array(columns))
        draw_points(axes, self._points("lateral"))
        axes.set_title(plain(self._title), fontsize=10)
        for axes in below:
            draw_points(axes, world)
            axes.set(xlabel="time (s)", ylabel="world azimuth (°)", yticks=range(-180, 181, 90))
        if path is not None:
            save_figure(figure, path)
        return figure

    def _points(self, angle: str) -> np.ndarray:
        rows = [(t, getattr(s, angle), s.id or 0) for t, _, sources in self._kept for s in sources]
        return np.array([row for row in rows if row[1] is not None]).reshape(-1, 3)
