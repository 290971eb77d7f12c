"""Conventional, non-spiking localizers, to measure the spiking models against."""

import functools
import itertools
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import lateral_angle, to_vectors
from nengo_binloc.acoustics.head import Head, is_array, microphones_of
from nengo_binloc.acoustics.resampler import Resampler
from nengo_binloc.acoustics.sound import Sound
from nengo_binloc.frontend.arrivals import geometry_of
from nengo_binloc.io.audio.recording import Recording, open_recording
from nengo_binloc.readout.model import USABLE_BAND

BASELINES = ("GCC-PHAT", "SRP-PHAT", "ML", "SRP-NEW", "SRP-ONSET")
Direction = tuple[float, float]  # azimuth and elevation in degrees; NaN for no answer

_LOWEST, _HIGHEST = 100.0, 16_000.0  # Hz
_HIGHEST_TRACKED = 8000.0  # Hz; a short window of speech holds little more
_LAG_STEP = 5e-6  # s
_LONGEST_LAG = 4e-3  # s: microphones 1.4 m apart
_TIE = 3e-7  # of the evidence: single precision's rounding
_QUIET_SEGMENTS = 8  # a quarter of a second, with the default window
_RISE = 10.0  # times the background's power
_ONSET_RISE = 4.0  # times the recent power
_ONSET_MEMORY = 0.05  # s: the time constant of the recent power
_FLOOR = 1e-7  # of the strongest bin's power: below it, a bin holds only leakage and rounding


@dataclass(frozen=True)
class _Spectra:
    """Sums over the segments of a recording, for each frequency bin."""

    left: np.ndarray  # power
    right: np.ndarray
    cross: np.ndarray  # left times the conjugate of right
    phase: np.ndarray  # the same with each segment's magnitude divided out


class Baselines:
    """Five non-spiking methods, tuned to a head. ``window`` is the length of a segment, in s.

    ``GCC-PHAT``
        The delay at the peak of the whitened cross-correlation (Knapp and Carter 1976), turned
        into a lateral angle by the delays that the same method finds in the head's responses.
    ``SRP-PHAT``
        The direction whose interaural phases best match those of the whitened recording.
    ``ML``
        Maximum likelihood for an unknown source in equal white noise at the two ears: the
        direction whose pair of responses explains the most energy.
    ``SRP-NEW``
        ``SRP-PHAT`` on what rises 10 dB above each frequency's background, less that background,
        which is taken from the quietest quarter of a second.
    ``SRP-ONSET``
        ``SRP-PHAT`` on the time-frequency cells whose power is 6 dB above their frequency's mean
        over the last 50 ms. These hold more direct sound than echoes or background.

    Where nothing rises, the last two give the answer of ``SRP-PHAT``. An array has only the three
    steered response powers (SRP), which are added up over the pairs that the spiking model uses.

    Attributes
    ----------
    names
        The methods that apply to the head.
    """

    def __init__(self, head: Head, window: float = 0.064) -> None:
        from scipy.fft import next_fast_len

        self.head = head
        # A segment must be longer than the responses for them to act on it as a product.
        self._size = next_fast_len(max(round(window * head.rate), head.responses.shape[2]), True)
        frequencies = np.fft.rfftfreq(self._size, 1 / head.rate)
        self._bins = (frequencies >= _LOWEST) & (
            frequencies <= min(_HIGHEST, USABLE_BAND * head.rate)
        )
        # The pairs' bins follow each other, as if they were those of one pair.
        self._pairs = geometry_of(head).pairs.T if is_array(head) else np.array([[0], [1]])
        self._frequencies = np.tile(frequencies[self._bins], self._pairs.shape[1])
        self.names = [name for name in BASELINES if "SRP" in name or not is_array(head)]
        responses = np.fft.rfft(head.responses.astype(np.float32), self._size)[..., self._bins]
        left, right = self._paired(responses).swapaxes(0, 1)
        power = np.abs(left) ** 2 + np.abs(right) ** 2 + np.finfo(np.float32).tiny
        self._left_share = np.abs(left) ** 2 / power
        self._cross = np.ascontiguousarray(left * right.conj() / power)
        self._phase = _unit(self._cross)
        self._lateral = lateral_angle(head.azimuth, head.elevation)
        self._ahead = to_vectors(head.azimuth, head.elevation)[:, 0]

    @functools.cached_property
    def _delays(self) -> np.ndarray:
        return np.array([self._delay(row, _LONGEST_LAG) for row in self._phase])

    def _paired(self, spectra: np.ndarray) -> np.ndarray:
        """From (count, microphones, bins) to (count, 2, pairs * bins)."""
        return spectra[:, self._pairs].reshape(len(spectra), 2, -1)

    def locate(self, ears: PathLike | Sound | Recording) -> dict[str, Direction]:
        """Each method's answer for a file or a sound."""
        recording = open_recording(ears, pair=microphones_of(self.head))
        spectra = self._spectra(recording)
        power = spectra.left + spectra.right
        used = (self._frequencies <= USABLE_BAND * recording.rate) & (power > _FLOOR * power.max())
        if not spectra.cross[used].any():
            return dict.fromkeys(self.names, (np.nan, np.nan))
        phase, difference = spectra.phase * used, (spectra.left - spectra.right) * used
        # |conj(H_left) X_left + conj(H_right) X_right|^2 / |H|^2, less what no direction changes
        explained = 2 * _match(self._cross, spectra.cross * used)
        explained += self._left_share @ difference.astype(np.float32)
        new = self._new_phase(recording) * used
        onsets = self._onset_phase(recording) * used
        answers = {
            "SRP-PHAT": self._best(_match(self._phase, phase)),
            "ML": self._best(explained),
            "SRP-NEW": self._best(_match(self._phase, new if new.any() else phase)),
            "SRP-ONSET": self._best(_match(self._phase, onsets if onsets.any() else phase)),
        }
        if "GCC-PHAT" in self.names:
            answers["GCC-PHAT"] = self._lateral_of(phase), 0.0
        return {name: answers[name] for name in self.names}

    def maps(self, ears: Recording, centres: np.ndarray, window: float) -> Iterator[np.ndarray]:
        """``SRP-PHAT``'s evidence for each direction, in windows with these rising centres (s)."""
        used = self._frequencies <= min(USABLE_BAND * ears.rate, _HIGHEST_TRACKED)
        step, segments = self._size // 2 / self.head.rate, enumerate(self._segments(ears))
        recent: deque[tuple[float, np.ndarray]] = deque()
        for centre in centres:
            while (not recent or recent[-1][0] + step <= centre + window / 2) and (
                following := next(segments, None)
            ):
                number, (left, right) = following
                recent.append((number * step, _unit(left * right.conj())))
            while len(recent) > 1 and recent[0][0] < centre - window / 2:
                recent.popleft()
            yield _match(self._phase, used * np.sum([phase for _, phase in recent], axis=0))

    def _segments(self, recording: Recording) -> Iterator[np.ndarray]:
        """Yield each segment's (2, bins) spectra."""
        size, hop = self._size, self._size // 2
        window = np.hanning(size).astype(np.float32)
        width = recording.channels
        resampler, waiting = (
            Resampler(recording.rate, self.head.rate, width),
            np.zeros((hop, width)),
        )
        for block in itertools.chain(recording.blocks(), [None]):
            if block is None:
                rest = resampler.process(np.empty((0, width)), last=True)
                waiting = np.vstack([waiting, rest, np.zeros((size, width))])
            else:
                waiting = np.vstack([waiting, resampler.process(block)])
            if len(waiting) >= size:
                segments = sliding_window_view(waiting.astype(np.float32), size, axis=0)[::hop]
                waiting = waiting[hop * len(segments) :]
                yield from self._paired(np.fft.rfft(segments * window)[..., self._bins])

    def _spectra(self, recording: Recording) -> _Spectra:
        sums = np.zeros((4, len(self._frequencies)), complex)
        for left, right in self._segments(recording):
            cross = left * right.conj()
            sums += [np.abs(left) ** 2, np.abs(right) ** 2, cross, _unit(cross)]
        return _Spectra(sums[0].real, sums[1].real, sums[2], sums[3])

    def _new_phase(self, recording: Recording) -> np.ndarray:
        def products() -> Iterator[np.ndarray]:
            for left, right in self._segments(recording):
                yield np.array([np.abs(left) ** 2 + np.abs(right) ** 2, left * right.conj()])

        # The first segment and the last two are partly outside the recording.
        recent: deque[np.ndarray] = deque(maxlen=_QUIET_SEGMENTS + 2)
        quietest = np.full((2, len(self._frequencies)), np.inf, complex)
        for each in itertools.islice(products(), 1, None):
            recent.append(each)
            if len(recent) == recent.maxlen:
                mean = np.mean(list(recent)[:_QUIET_SEGMENTS], axis=0)
                quietest = min(quietest, mean, key=lambda spectra: spectra[0].real.sum())
        total = np.zeros(len(self._frequencies), complex)
        for power, cross in products() if np.isfinite(quietest).all() else ():
            total += (power.real > _RISE * quietest[0].real) * _unit(cross - quietest[1])
        return total

    def _onset_phase(self, recording: Recording) -> np.ndarray:
        """The sum of the whitened cross-spectra, over the cells that are onsets."""
        decay = np.exp(-(self._size // 2) / (self.head.rate * _ONSET_MEMORY))
        total, recent = np.zeros(len(self._frequencies), complex), None
        # The first segment and the last two hold the recording's cut ends, which would pass for
        # onsets straight ahead. The last two are left out by staying two segments behind.
        waiting: deque[np.ndarray] = deque()
        for segment in itertools.islice(self._segments(recording), 1, None):
            waiting.append(segment)
            if len(waiting) > 2:
                left, right = waiting.popleft()
                power = np.abs(left) ** 2 + np.abs(right) ** 2
                recent = power if recent is None else recent
                total += (power > _ONSET_RISE * recent) * _unit(left * right.conj())
                recent = decay * recent + (1 - decay) * power
        return total

    def _delay(self, phase: np.ndarray, longest: float) -> float:
        """The lag in seconds, within ``longest``, at which a cross-spectrum's transform peaks."""
        size = self._size * int(np.ceil(1 / (_LAG_STEP * self.head.rate)))
        step = self._size / (size * self.head.rate)
        spectrum = np.zeros(len(self._bins), np.complex64)
        spectrum[self._bins] = phase
        lags = np.arange(-int(longest / step), int(longest / step) + 1)
        return float(lags[np.fft.irfft(spectrum, size)[lags].argmax()] * step)

    def _lateral_of(self, phase: np.ndarray) -> float:
        delay = self._delay(phase, np.abs(self._delays).max() + 10 * _LAG_STEP)
        distance = np.abs(self._delays - delay)
        return float(np.median(self._lateral[distance <= distance.min() + _LAG_STEP]))

    def _best(self, evidence: np.ndarray) -> Direction:
        # A symmetric head cannot tell the directions of its median plane apart: take the front.
        tied = evidence >= evidence.max() - _TIE * np.abs(evidence).max()
        index = np.where(tied, self._ahead, -np.inf).argmax()
        return float(self.head.azimuth[index]), float(self.head.elevation[index])


def _unit(values: np.ndarray) -> np.ndarray:
    return values / np.maximum(np.abs(values), np.finfo(np.float32).tiny)


def _match(steering: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """The real part of each row's inner product with ``spectrum``."""
    return (steering @ spectrum.conj().astype(np.complex64)).real
