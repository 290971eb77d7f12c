"""Front, back and elevation, with the model's own ears and no echoes.

The directions around one cone of confusion differ by little, so the likelihood's approximations
matter there. This compares whole cues instead, by a von Mises-Fisher distribution on their sphere.
It also lets the time difference be a little off, as it is between measured directions.
"""

import numpy as np

from nengo_binloc.frontend.gammatone import erb
from nengo_binloc.models.duplex.candidates import Candidates
from nengo_binloc.models.duplex.cues import LEVEL, PHASE, SQUARES, WEIGHT
from nengo_binloc.models.duplex.templates import between_centres
from nengo_binloc.spiking.hearing import FRAME, RATE

# Chosen on the tuning half of ``benchmarks/accuracy.py``.
_SHIFTS = np.linspace(-1, 1, 9)  # steps by which the time difference may be off
_SHIFT_PRIOR = -2.0 * (_SHIFTS != 0) - _SHIFTS**2 / 2  # logarithms
_VARIANCE, _MIXING, _LEAKAGE = 0.001, 0.01, 0.01  # as in `likelihood.Tolerances`
_INDEPENDENCE = 0.4


class ConeSearch:
    def __init__(self, candidates: Candidates, frequencies: np.ndarray) -> None:
        self._candidates, self._bandwidth = candidates, erb(frequencies) * FRAME / RATE
        self._turns = np.exp(2j * np.pi / RATE * np.outer(frequencies, _SHIFTS))

    def best(self, sums: np.ndarray, among: np.ndarray, itd: float) -> tuple[int, bool]:
        """The best ``among`` candidates near a ``itd``, and whether it needed a shift.

        ``sums`` are a free field's (rows, channels).
        """
        known, bandwidth = self._candidates, self._bandwidth
        below, share = between_centres(np.array(itd), known.centres)
        phasors = sums[PHASE::2] + 1j * sums[PHASE + 1 :: 2]
        phasor = (1 - share) * phasors[below] + share * phasors[below + 1]
        length = np.hypot(np.abs(phasor), sums[LEVEL], dtype=float) + 1e-20
        weight = np.maximum(sums[WEIGHT], length)
        time_bandwidth = np.maximum(weight**2 / (sums[SQUARES] + 1e-30) * (1 + bandwidth), 1)
        coherent = np.maximum(
            (length / weight) ** 2 - 1 / time_bandwidth, 1e-4
        )  # without what is chance
        strength = length * bandwidth**2  # wide channels hold most of what tells elevations apart
        variance = (1 / time_bandwidth + _MIXING) * (1 - coherent) / coherent
        variance += _VARIANCE + _LEAKAGE * strength.mean() / strength
        factor = (_INDEPENDENCE / variance / length)[:, None]
        shifted, level = factor * phasor[:, None] * self._turns, factor * sums[LEVEL, :, None]
        cues = np.concatenate([shifted.real, shifted.imag, level + 0 * _SHIFTS], dtype=np.float32)
        templates = known.templates.cues[among, :, : len(length)].reshape(len(among), -1)
        prior = known.log_prior[among] + known.front_bias[among]
        best, shift = divmod(
            int((templates @ cues + _SHIFT_PRIOR + prior[:, None]).argmax()), len(_SHIFTS)
        )
        return among.item(best), bool(_SHIFTS[shift])
