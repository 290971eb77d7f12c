"""Time in whole steps, and what to say when the step does not suit the network."""

import numpy as np

from nengo_binloc.errors import BackendError


def wrong_step(subject: str, problem: str, dt: float, rate: float = 44100) -> BackendError:
    """The error for an audio-rate part in a simulator with another step."""
    return BackendError(
        f"{subject} {problem} at dt = {dt:g} s. Run the simulator with dt=1/{rate:g}; or, in a "
        "model at Nengo's usual step, use nengo_binloc.Ears, which runs the audio rate inside."
    )


def check_rate(subject: str, rate: float, dt: float) -> None:
    """Refuse a simulator whose step is not one sample."""
    if abs(rate * dt - 1) > 1e-6:
        raise wrong_step(subject, f"works at {rate:g} Hz and cannot run", dt, rate)


def every(steps: int, dt: float) -> float:
    """A probe's ``sample_every`` that samples exactly at the multiples of ``steps``.

    Nengo divides it by ``dt`` again, and samples one step late if that rounds upward.
    """
    period = steps * dt
    while period / dt > steps:
        period = float(np.nextafter(period, 0))
    return period
