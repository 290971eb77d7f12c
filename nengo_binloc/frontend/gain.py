"""One gain control for both ears, so that a recording's level does not matter."""

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc._kernels.jit import kernel
from nengo_binloc.errors import InputError


class GainControl:
    """Removes any DC offset and holds the recent peak of the sound's RMS at ``target``.

    Both ears always get the same gain, so their level difference survives.

    Parameters
    ----------
    rate
        Sample rate, Hz.
    target
        RMS of a steady sound at the output, averaged in power over the ears.
    attack
        Time constant over which power is measured, s.
    release
        Time constant with which the remembered peak power fades, s.
    """

    def __init__(
        self, rate: float, target: float = 1.0, attack: float = 0.05, release: float = 1.0
    ) -> None:
        highpass = 1 / (2 * np.pi * 20.0)  # s: a corner at 20 Hz
        self._rates = -np.expm1(-1 / (rate * np.array([highpass, attack, release])))
        self._target = float(target)
        self._state = np.array([np.nan, np.nan, 0.0, 0.0, 0.0])

    def process(self, block: ArrayLike) -> np.ndarray:
        """Scale the next (samples, 2)."""
        return self.process_with_gains(block)[0]

    def process_with_gains(self, block: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The same, and the gain that each sample got."""
        x = np.ascontiguousarray(block, dtype=np.float64)
        if x.ndim != 2 or x.shape[1] != 2:
            raise InputError(f"The gain control takes (samples, 2), not {x.shape}.")
        out, gains = np.empty(x.shape, dtype=np.float32), np.empty(len(x))
        if len(x):
            _control_gain(x, self._rates, self._target, self._state, out, gains)
        return out, gains


@kernel
def _control_gain(
    x: np.ndarray,
    rates: np.ndarray,
    target: float,
    state: np.ndarray,
    out: np.ndarray,
    gains: np.ndarray,
) -> None:
    drift, attack, release = rates[0], rates[1], rates[2]
    if np.isnan(state[0]):
        state[0], state[1] = x[0, 0], x[0, 1]
    left_mean, right_mean, power, seen, peak = state[0], state[1], state[2], state[3], state[4]
    for t in range(len(x)):
        left, right = x[t, 0] - left_mean, x[t, 1] - right_mean
        # Rounding stalls the mean just short of a constant input; the rest is not sound.
        if abs(left) + abs(right) < 1e-12 * (abs(left_mean) + abs(right_mean)) + 1e-100:
            left, right = 0.0, 0.0
        left_mean += drift * left
        right_mean += drift * right
        power = (1 - attack) * power + (attack * 0.5 * (left * left + right * right) + 1e-250)
        # Dividing by the share of the window that has been heard makes the first gains right.
        seen = (1 - attack) * seen + (attack if power > 1e-240 else 1e-9)
        peak = max(power / seen, peak * (1 - release))
        gain = target / np.sqrt(peak)
        out[t, 0], out[t, 1], gains[t] = gain * left, gain * right, gain
    state[0], state[1], state[2], state[3], state[4] = left_mean, right_mean, power, seen, peak
