"""A stream's results as a figure."""

from typing import TYPE_CHECKING

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.errors import InputError
from nengo_binloc.localizer.results import Result
from nengo_binloc.plotting.directions import draw_track
from nengo_binloc.plotting.figures import new_figure, plain, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WINDOWS = 2000
_LATERALS = np.arange(-90, 91, 5)


class TrackPicture:
    """Collects a tracker's results in bounded memory, by thinning them as the stream goes on."""

    def __init__(self, title: str = "") -> None:
        self._title, self._seen, self._stride = title, 0, 1
        self._kept: list[tuple[float, np.ndarray, list[float]]] = []

    def add(self, result: Result) -> None:
        """Take the next window."""
        if self._seen % self._stride == 0:
            lateral = lateral_angle(*result.directions.T)
            gaps = np.abs(lateral - _LATERALS[:, None])
            nearest = gaps <= np.maximum(gaps.min(axis=1, keepdims=True) + 0.1, 2.5)
            column = np.where(nearest, result.activation, -np.inf).max(axis=1)
            column = bool(result.sources) * (column - column.min()) / (np.ptp(column) or 1)
            self._kept.append((result.time or 0.0, column, [s.lateral for s in result.sources]))
        self._seen += 1
        if len(self._kept) > _MOST_WINDOWS:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw lateral angle against time over the activation, and save it if given a path."""
        if not self._kept:
            raise InputError("There is nothing to draw: no sound has arrived.")
        figure, axes = new_figure(panel=(9, 3.8))
        times, columns, _ = map(list, zip(*self._kept, strict=True))
        points = np.array([(time, angle) for time, _, angles in self._kept for angle in angles])
        draw_track(axes, np.array(times), _LATERALS, np.array(columns), points)
        axes.set_title(plain(self._title), fontsize=10)
        if path is not None:
            save_figure(figure, path)
        return figure
