"""A stream's results as a figure."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.bearings import LATERAL, Bearings
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.errors import InputError
from nengo_binloc.localizer.results import Result, Source
from nengo_binloc.plotting.directions import draw_points, draw_track
from nengo_binloc.plotting.figures import new_figure, plain, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WINDOWS = 2000
_STEP = 5  # degrees of bearing


class TrackPicture:
    """Collects a tracker's results in bounded memory, by thinning them as the stream goes on."""

    bearings: Bearings = LATERAL  # that are drawn; set it before the first result

    def __init__(self, title: str = "") -> None:
        self._title, self._seen, self._stride = title, 0, 1
        self._kept: list[tuple[float, np.ndarray, list[Source]]] = []
        self._nearest: np.ndarray | None = None  # (rows of the picture, directions)

    def add(self, result: Result) -> None:
        """Take the next window."""
        if self._seen % self._stride == 0:
            if self._nearest is None:
                own = self.bearings.of(to_vectors(*result.directions.T))
                gaps = self.bearings.gaps(own, self.bearings.degrees[::_STEP, None])
                self._nearest = gaps <= np.maximum(gaps.min(axis=1, keepdims=True) + 0.1, _STEP / 2)
            column = np.where(self._nearest, result.activation, -np.inf).max(axis=1)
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
        world = self._points(lambda source: source.world_azimuth)
        figure, _ = new_figure(2 if len(world) else 1, panel=(9, 3.8), sharex=True)
        axes, *below = figure.axes
        draw_track(axes, np.array(times), self.bearings, np.array(columns))
        draw_points(axes, self._points(lambda s: self.bearings.of_one(s.azimuth, s.elevation)))
        axes.set_title(plain(self._title), fontsize=10)
        for axes in below:
            draw_points(axes, world)
            axes.set(xlabel="time (s)", ylabel="world azimuth (°)", yticks=range(-180, 181, 90))
        if path is not None:
            save_figure(figure, path)
        return figure

    def _points(self, angle: Callable[[Source], float | None]) -> np.ndarray:
        rows = [(t, angle(s), s.id or 0) for t, _, sources in self._kept for s in sources]
        return np.array([row for row in rows if row[1] is not None]).reshape(-1, 3)
