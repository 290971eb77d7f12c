"""Responses as a file holds them, and how they become a head."""

from dataclasses import dataclass

import numpy as np

from nengo_binloc.acoustics.directions import from_vectors, wrap_azimuth
from nengo_binloc.acoustics.head import Head
from nengo_binloc.errors import InputError


@dataclass(frozen=True, eq=False)
class Measurements:
    """``responses`` (count, receivers, taps) from ``positions`` (count, 3), in any order.

    Positions are relative to the listener: x ahead, y left, z up. ``rate`` is unchecked.
    """

    responses: np.ndarray
    positions: np.ndarray
    rate: float

    def to_head(self, name: str, rate: float | None = None) -> Head:
        """One response per direction: the farthest, and of repeats the first.

        Directions are sorted by elevation, then azimuth, so that the format makes no difference.
        """
        distance = np.linalg.norm(self.positions, axis=1)
        if not (np.isfinite(distance) & (distance > 0)).all():
            raise InputError(f"{name} has a source position that gives no direction. Repair it.")
        azimuth, elevation = np.round(from_vectors(self.positions), 3) + 0.0  # no negative zero
        azimuth = np.where(np.abs(elevation) == 90, 0.0, wrap_azimuth(azimuth))
        order = np.argsort(-np.round(distance, 3), kind="stable")
        # Some sets fill the directions that they could not measure with zeros.
        order = order[np.all(np.any(self.responses, axis=2), axis=1)[order]]
        _, first = np.unique(np.c_[elevation, azimuth][order], axis=0, return_index=True)
        kept = order[first]
        if len(kept) < 2:
            raise InputError(
                f"{name} has fewer than 2 different directions with a response in both ears. "
                "Check its source positions."
            )
        rate = self.rate if rate is None else rate
        return Head(name, self.responses[kept], rate, azimuth[kept], elevation[kept])
