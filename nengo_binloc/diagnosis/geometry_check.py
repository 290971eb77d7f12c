"""Holding an array's sound against the positions that the user has given.

A source's times of arrival must be those of some direction, and the echoes must show the stated
distances. If they would with the channels in another order, that order is named.
"""

import functools
import itertools
from collections import deque

import numpy as np

from nengo_binloc.acoustics.array_geometry import ArrayGeometry
from nengo_binloc.acoustics.geometric import SPEED_OF_SOUND
from nengo_binloc.diagnosis import delays
from nengo_binloc.diagnosis.array_findings import ChannelOrder, MisplacedMicrophones
from nengo_binloc.diagnosis.channel_check import as_matrix
from nengo_binloc.diagnosis.diffuse_field import SPACINGS, fit_diffuse_field
from nengo_binloc.diagnosis.findings import Finding
from nengo_binloc.diagnosis.stretches import Spectra, Stretch, pairs_of

_REMEMBERED, _FEWEST = (
    7,
    3,
)  # stretches with one clear source: that are kept, and that a stream needs
_ENOUGH = 32  # stretches, after which the echoes tell no more
# A path difference may miss by this share of the aperture, as echoes make it, and by so many metres
# as a board does. A wavefront's curvature adds to that, for a source as near as this many metres,
# or apertures if that is more.
_ECHOES, _BOARD, _NEAREST, _NEAREST_IN_APERTURES = 0.02, 0.003, 0.5, 2.0
_EVERY_ORDER = 6  # microphones; of more, only exchanges of two are tried
_MOST_FOR_ECHOES = 8  # microphones
_SCALES = np.geomspace(0.8, 1.4, 8)  # by which the echoes may show all distances too large
_BETTER = 6.0  # the log odds by which another order must be better


class GeometryCheck:
    """Judges stretches whose spectra have these ``frequencies``."""

    def __init__(self, geometry: ArrayGeometry, frequencies: np.ndarray) -> None:
        self._geometry, self._frequencies = geometry, frequencies
        self._count, aperture = len(geometry.positions), geometry.aperture
        curvature = aperture**2 / (11 * max(_NEAREST, _NEAREST_IN_APERTURES * aperture))
        self._tolerance = _ECHOES * aperture + _BOARD + curvature
        self._paths = deque[np.ndarray](maxlen=_REMEMBERED)  # m, to each microphone
        self._misfits = deque[float](maxlen=_REMEMBERED)
        self._spectra: Spectra | None = None
        self._heard, self._order = 0, list[Finding]()

    def add(self, stretch: Stretch, found: delays.Delay, sound: list[int]) -> None:
        """Take a stretch, its pairs' delays, and the columns of its ``sound`` microphones."""
        if len(sound) < self._count:
            return
        self._heard += 1
        if self._heard <= _ENOUGH:
            self._spectra = stretch.spectra.plus(self._spectra)
        differences = as_matrix(found.seconds, self._count, -1) * SPEED_OF_SOUND
        paths = differences.mean(axis=0)
        # The pairs' delays add up only if they are of one source.
        if np.abs(differences - (paths - paths[:, None])).max() < self._tolerance / 2:
            self._paths.append(paths)
            self._misfits.append(float(self._misfit(paths[None])[0]))
        if self._heard > 2 and self._heard.bit_count() == 1:
            self._order = self._better_order()

    def _misfit(self, paths: np.ndarray) -> np.ndarray:
        """The RMS error of a pair's path difference from the best direction, for each row."""
        expected = _paths_of(self._geometry)
        squares = (np.sum(expected**2, axis=1) - 2 * paths @ expected.T).min(axis=1)
        return np.sqrt(2 * (squares + np.sum(paths**2, axis=1)).clip(0) / (self._count - 1))

    def _better_order(self) -> list[Finding]:
        orders = _orders(self._count)
        misfits = np.zeros(len(orders))
        if self._paths:
            misfits = np.median([self._misfit(each[orders]) for each in self._paths], axis=0)
        scores = self._fit_to_echoes(orders) - 3 * np.log1p((2 * misfits / self._tolerance) ** 4)
        best = int(np.argmax(scores > scores.max() - 1))  # of symmetric ones, the least changed
        if scores[best] < scores[0] + _BETTER or misfits[best] > self._tolerance:
            return []
        channels = self._geometry.channels.channels
        return [ChannelOrder(channels, tuple(channels[column] for column in orders[best]))]

    def _fit_to_echoes(self, orders: np.ndarray) -> np.ndarray | float:
        """The log-likelihood of each order. A measured array's mount bends the echoes."""
        geometry, pairs = self._geometry, pairs_of(self._count)
        if self._spectra is None or self._count > _MOST_FOR_ECHOES or len(geometry.measured):
            return 0.0
        each = map(self._spectra.of_pair, range(len(pairs)))
        fits = np.log([fit_diffuse_field(pair, self._frequencies).likelihood for pair in each])
        distances = np.linalg.norm(np.subtract(*geometry.positions[pairs.T]), axis=1)
        places = np.searchsorted(SPACINGS[:-1], np.outer(_SCALES, distances))[:, None]
        first, second = orders[:, pairs[:, 0]], orders[:, pairs[:, 1]]
        return as_matrix(fits, self._count)[first, second, places].sum(axis=2).max(axis=0)

    def finish(self) -> None:
        """Judge all of the sound, which has ended."""
        self._order = self._better_order()

    def findings(self, ended: bool) -> list[Finding]:
        if self._order or len(self._misfits) < (1 if ended else _FEWEST):
            return self._order
        misfit = sorted(self._misfits)[len(self._misfits) // 3]
        return [MisplacedMicrophones(misfit)] if misfit > self._tolerance else []


@functools.lru_cache(8)
def _paths_of(geometry: ArrayGeometry) -> np.ndarray:
    """(directions, microphones), in metres and with a mean of 0."""
    paths = geometry.arrivals(geometry.grid(2.0, 5.0)) * SPEED_OF_SOUND
    return paths - paths.mean(axis=1, keepdims=True)


@functools.cache
def _orders(count: int) -> np.ndarray:
    """The column at each position, for the stated order first and then for ever more changes."""
    if count <= _EVERY_ORDER:
        orders = np.array(list(itertools.permutations(range(count))))
    else:
        orders = np.tile(np.arange(count), (len(pairs_of(count)) + 1, 1))
        for order, pair in zip(orders[1:], pairs_of(count), strict=True):
            order[pair] = pair[::-1]
    return orders[np.argsort(np.sum(orders != np.arange(count), axis=1), kind="stable")]
