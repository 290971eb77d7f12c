"""The readout of Liu, Erwin and Wermter (2008): the level map gates the time map."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._kernels.threads import serial_blas
from nengo_binloc.acoustics.directions import great_circle, lateral_angle
from nengo_binloc.acoustics.head import Head
from nengo_binloc.acoustics.stimuli import white_noise
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.backends.protocol import Counts
from nengo_binloc.errors import InputError
from nengo_binloc.frontend.gammatone import erb, erb_space
from nengo_binloc.models.midbrain.level import ANGLES, by_firing_rate, level_table, level_templates
from nengo_binloc.models.midbrain.network import (
    MidbrainNetwork,
    level_differences,
    time_differences,
)
from nengo_binloc.models.midbrain.params import MidbrainParams
from nengo_binloc.readout.model import Model
from nengo_binloc.readout.readout import Readout, Task
from nengo_binloc.readout.summing import SummingReadout
from nengo_binloc.spiking.hearing import FRAME, RATE
from nengo_binloc.tracking.estimate import Estimate

_CALIBRATION_ANGLES = range(-90, 91, 10)
_CALIBRATION_STEPS = 25 * FRAME  # of noise from each of them
_TIME_CORNER, _LEVEL_CORNER = 1200, 1000  # Hz, from Equation 2
_ITD_MARGIN = 1.1  # so that the peak of the widest delay has cells on both sides
# The rates of Equation 3 that are tried. The slowest gives a straight line; with the fastest the
# cue peaks at 50 degrees, short of where any head's shadow is deepest.
_SLOWEST_RATE, _FASTEST_LEVEL_RATE, _RATE_STEP = 0.2, 1.8, 0.01
_SMOOTHING = 2.0  # cells: one pair of spikes fires several neighbours
_LEAST_LEVEL_CUE = 2.0  # dB at the side; bare microphones have less, and so no gate
_WEAKEST_PEAK = 0.7  # of the highest; at 0.5, level picked false peaks of speech in noise
_IMPOSSIBLE_PEAK = 0.5  # its weight: it loses to a tone's other peaks, but a wider head's is alone
_LEAST_SIGNIFICANCE = 8.0  # unrelated noise reaches about 4, and 6 in as little as 20 ms


@dataclass(frozen=True)
class Calibration:
    """Equation 3: ``cue = amplitude * sin(rate * angle) - offset``; angles in degrees."""

    amplitude: float
    rate: float
    offset: float

    @classmethod
    def fit(cls, angles: np.ndarray, cues: np.ndarray, fastest: float) -> Self:
        """Least squares. With a rate above 1, the cue falls again before 90 degrees."""
        fits = []
        for rate in np.arange(_SLOWEST_RATE, fastest + _RATE_STEP / 2, _RATE_STEP):
            basis = np.column_stack([np.sin(rate * np.radians(angles)), -np.ones(len(angles))])
            amplitude, offset = weights = np.linalg.lstsq(basis, cues, rcond=None)[0]
            fits.append((np.sum((basis @ weights - cues) ** 2), amplitude, rate, offset))
        return cls(*map(float, min(fits)[1:]))

    def cue(self, angle: ArrayLike) -> np.ndarray:
        """The cue at a lateral angle."""
        return self.amplitude * np.sin(self.rate * np.radians(angle)) - self.offset

    def angle(self, cue: ArrayLike) -> np.ndarray:
        """The angle nearest to the front that has this cue, or comes closest to it."""
        sine = np.clip((np.asarray(cue) + self.offset) / (self.amplitude or np.inf), -1, 1)
        return np.clip(np.degrees(np.arcsin(sine)) / self.rate, -90, 90)


class MidbrainModel(Model):
    """Gives the lateral angle only.

    A channel's features are its row of the time map, then its row of the level map.

    Attributes
    ----------
    level_table
        Each channel's level difference at each of `level.ANGLES`, dB. A model saved without one
        has ``level_fit`` in every channel.
    possible
        Which time cells have an ITD that some angle gives.
    """

    name = "midbrain"
    hears_arrays = False
    tuning_seconds = 0  # its tables come from a head, so it cannot be trained
    params_type = MidbrainParams
    shapes: ClassVar = {**Model.shapes, "time_fit": (3,), "level_fit": (3,)}

    def __init__(self, params: MidbrainParams, tuning: Mapping[str, np.ndarray]) -> None:
        super().__init__(params, tuning)
        self.time_fit = Calibration(*tuning["time_fit"].tolist())
        self.level_fit = Calibration(*tuning["level_fit"].tolist())
        if min(self.time_fit.rate, self.level_fit.rate) <= 0:
            raise InputError("The midbrain model's calibration has a rate that is not positive.")
        self.itds = time_differences(params)
        self.cell_angles = self.time_fit.angle(self.itds)
        # Equation 2
        self.time_weights = 1 / np.maximum(self.frequencies / _TIME_CORNER, 1)
        self.level_weights = np.maximum(np.log(self.frequencies / _LEVEL_CORNER), 0)
        self.level_table = self._table()
        self._templates = level_templates(self.level_table, self.level_weights)
        least, most = np.sort(self.time_fit.cue([-90, 90]))
        self.possible = np.abs(self.itds - np.clip(self.itds, least, most)) <= _SMOOTHING / RATE
        self._smooth = _smoothing(len(self.itds))
        self._lateral = lateral_angle(self.azimuth, self.elevation)
        self._at_directions = _blur(self.itds, self.time_fit.cue(self._lateral), _SMOOTHING / RATE)

    def _table(self) -> np.ndarray:
        one_curve = np.outer(self.level_fit.cue(ANGLES), np.ones(len(self.frequencies)))
        table = self.tuning.get("level_table", one_curve)
        if table.shape != one_curve.shape:
            raise InputError("The array 'level_table' has the wrong shape for midbrain.")
        return table

    @classmethod
    def from_head(cls, params: MidbrainParams, head: Head, highest: float) -> Self:
        """Fit Equation 3 to the spikes that noise through ``head`` gives, on the native engine."""
        arc = head.subset(np.unique([head.nearest(angle) for angle in _CALIBRATION_ANGLES]))
        angles = lateral_angle(arc.azimuth, arc.elevation)
        if len(np.unique(angles.round())) < 3:
            raise InputError(
                f"{head.name} has fewer than 3 lateral angles, too few to calibrate the midbrain "
                "model. Give --head a set that reaches from left to right."
            )
        sounds = _noise_through(arc)
        widest = _ITD_MARGIN * max(map(_broadband_delay, sounds))
        params = replace(params, max_itd=max(params.max_itd, widest))
        unfitted = np.array([0.0, 1.0, 0.0])
        tuning = {
            "azimuth": head.azimuth,
            "elevation": head.elevation,
            "frequencies": erb_space(params.low, min(params.high, highest), params.channels),
            "time_fit": unfitted,
            "level_fit": unfitted,
        }
        if params.level_tables:
            tuning["level_table"] = np.zeros((len(ANGLES), params.channels))
        model = cls(params, tuning)
        heard = NativeBackend().run_batch(model.network(0), sounds)
        features = np.array([model.features(c, params.channels).sum(axis=0) for c in heard])
        itds = np.array([model._itd(row, row.argmax()) for row in model._profile(features)])
        tuning["time_fit"] = np.array(astuple(Calibration.fit(angles, itds, 1.0)))
        levels = np.nan_to_num(model.level_difference(features))
        tuning["level_fit"] = np.array(
            astuple(Calibration.fit(angles, levels, _FASTEST_LEVEL_RATE))
        )
        if params.level_tables:
            tuning["level_table"] = level_table(angles, model.maps(features)[1])
        return cls(params, tuning)

    def network(self, seed: int) -> MidbrainNetwork:
        return MidbrainNetwork(self.params, self.frequencies, seed)

    def open_readout(self, task: Task) -> Readout:
        return SummingReadout(task, rule=self)

    def features(self, counts: Counts, channels: int) -> np.ndarray:
        shape = len(counts["time"]), len(self.frequencies), -1
        time, level = (counts[name].reshape(shape).astype(np.float32) for name in ("time", "level"))
        level[:, channels:] = 0
        if "level_table" in self.tuning:
            cycles = counts["cycles"].reshape(len(level), 2, -1).mean(axis=1)
            level = by_firing_rate(level, cycles, self.frequencies)
        features = np.concatenate([time, level], axis=2)
        features[:, channels:] = 0
        return features

    def maps(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Spike counts by channel and `itds`, and by channel and `level_differences`."""
        return features[..., : len(self.itds)], features[..., len(self.itds) :]

    def level_difference(self, features: np.ndarray) -> np.ndarray:
        """The centre of the weighted level map, dB; NaN if that is empty."""
        weighted = self.level_weights @ self.maps(features)[1]
        total = weighted.sum(axis=-1)
        return weighted @ level_differences() / np.where(total > 0, total, np.nan)

    def level_angle(self, features: np.ndarray) -> np.ndarray:
        """The angle whose row of the table fits the weighted level map best; NaN with no cue."""
        fit = self._level_votes(features)
        return np.where(fit.any(axis=-1), ANGLES[fit.argmax(axis=-1)], np.nan)

    def _level_votes(self, features: np.ndarray) -> np.ndarray:
        shadow = np.ptp(self.level_fit.cue(_CALIBRATION_ANGLES)) >= 2 * _LEAST_LEVEL_CUE
        return shadow * np.tensordot(self.maps(features)[1], self._templates, 2)

    def gate(self, features: np.ndarray, angles: np.ndarray) -> np.ndarray:
        """Which of ``angles`` are near the level map's estimate; all, if it cannot make one."""
        centre = self.level_angle(features)[..., None]
        return (np.abs(angles - centre) <= self.params.tolerance) | np.isnan(centre)

    @serial_blas()
    def activation(self, features: np.ndarray) -> np.ndarray:
        weighted = self.time_weights @ self.maps(features)[0]
        peak, overruled = self._peak(features)
        # An overruled gate moves to the peak that was chosen.
        moved = np.abs(self._lateral - self.cell_angles[peak][..., None]) <= self.params.tolerance
        gate = np.where(overruled[..., None], moved, self.gate(features, self._lateral))
        return weighted @ self._at_directions * gate

    @serial_blas()
    def estimate(self, features: np.ndarray) -> Estimate | None:
        profile, peak = self._profile(features), int(self._peak(features)[0])
        if self._significance(features, profile) < _LEAST_SIGNIFICANCE:
            return None
        angle = float(self.time_fit.angle(self._itd(profile, peak)))
        if self._same_in_both_ears(features):
            angle = 0.0  # a measured head has a small time difference even straight ahead
        confidence = float(1 - profile.mean() / profile[peak])
        index = int(great_circle(self.azimuth, self.elevation, angle, 0).argmin())
        return Estimate(index, angle, 0.0, confidence, ambiguous=True)

    def _same_in_both_ears(self, features: np.ndarray) -> bool:
        return all(np.array_equal(each, each[:, ::-1]) for each in self.maps(features))

    def _profile(self, features: np.ndarray) -> np.ndarray:
        """The time map, weighted and summed over the channels."""
        return self.time_weights @ self.maps(features)[0] @ self._smooth

    def _peak(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell at the high time peak that level speaks for most, and whether it lies outside
        the gate, as it may when a narrow band's level fits two angles. With no level cue, the
        highest peak."""
        profile = self._profile(features)
        excess = profile - profile.mean(axis=-1, keepdims=True)
        high = excess >= _WEAKEST_PEAK * excess.max(axis=-1, keepdims=True)
        high[..., 1:] &= profile[..., 1:] >= profile[..., :-1]
        high[..., :-1] &= profile[..., :-1] >= profile[..., 1:]
        fit = self._level_votes(features)[..., np.rint(self.cell_angles - ANGLES[0]).astype(int)]
        merit = np.where(fit.any(axis=-1, keepdims=True), fit, excess)
        merit *= np.where(self.possible, 1, _IMPOSSIBLE_PEAK)
        peak = np.where(high, merit, -1).argmax(axis=-1, keepdims=True)
        inside = np.take_along_axis(self.gate(features, self.cell_angles), peak, axis=-1)
        return peak[..., 0], ~inside[..., 0]

    def _itd(self, profile: np.ndarray, peak: int) -> float:
        """The time difference at the top of a parabola through a peak, s."""
        if not 0 < peak < len(profile) - 1:
            return float(self.itds[peak])
        before, top, after = profile[peak - 1 : peak + 2]
        return float(
            self.itds[peak] + (after - before) / (2 * top - before - after or 1) / RATE / 2
        )

    def _significance(self, features: np.ndarray, profile: np.ndarray) -> float:
        """How far the peak stands above the mean, over the spread that Poisson counts would have.

        Spikes in a narrow band are more regular than that, which the threshold allows for.
        """
        variance = self.time_weights**2 @ self.maps(features)[0].mean(axis=1)
        # Channels that are closer than their bandwidth repeat each other's evidence.
        overlap = max(1.0, erb(self.frequencies[0]) / np.diff(self.frequencies).min(initial=np.inf))
        return float((profile.max() - profile.mean()) / np.sqrt(overlap * variance + 1))


def _blur(cells: np.ndarray, points: np.ndarray, width: float) -> np.ndarray:
    """(cells, points): the weights of a Gaussian mean around each point."""
    points = np.clip(points, cells[0], cells[-1])
    weights = np.exp(-0.5 * ((cells[:, None] - points) / width) ** 2)
    return weights / weights.sum(axis=0)


def _smoothing(cells: int) -> np.ndarray:
    """(cells, cells): a Gaussian mean that takes the map to be at its own mean beyond its ends.

    A one-sided mean would lift a peak at an end above a tone's other peaks, which are its equals.
    """
    index = np.arange(cells)
    weights = np.exp(-0.5 * ((index[:, None] - index) / _SMOOTHING) ** 2)
    weights /= weights.sum(axis=0).max()
    return weights + (1 - weights.sum(axis=0)) / cells


def _noise_through(head: Head) -> list[np.ndarray]:
    """One period of a repeating noise from each direction, so that no onset has to settle."""
    size = max(_CALIBRATION_STEPS, head.responses.shape[2])
    noise = np.fft.rfft(white_noise(size / RATE, RATE).samples[:, 0])
    ears = np.fft.irfft(np.fft.rfft(head.responses, size) * noise, size)
    return [pair.T[:_CALIBRATION_STEPS].copy() for pair in ears]


def _broadband_delay(ears: np.ndarray) -> float:
    """The size of the delay between the ears, s."""
    left, right = np.fft.rfft(ears.T)
    lag = int(np.fft.irfft(left * right.conj(), len(ears)).argmax())
    return min(lag, len(ears) - lag) / RATE
