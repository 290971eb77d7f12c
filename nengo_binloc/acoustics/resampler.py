"""Changing the sample rate of a stream."""

import numpy as np
import soxr

from nengo_binloc.acoustics.checks import check_rate


class Resampler:
    """Changes the rate of a stream. The result does not depend on how it is cut into blocks."""

    def __init__(self, rate_in: float, rate_out: float, channels: int) -> None:
        rates = check_rate(rate_in, "The input"), check_rate(rate_out, "The resampled sound")
        self._stream = None
        if rate_in != rate_out:
            # Only "VHQ" computes in double precision, which any level survives.
            self._stream = soxr.ResampleStream(*rates, channels, dtype="float64", quality="VHQ")

    def process(self, block: np.ndarray, last: bool = False) -> np.ndarray:
        """The output that ``block`` (samples, channels) completes; ``last`` flushes the rest."""
        block = np.ascontiguousarray(block, dtype=float)
        return block if self._stream is None else self._stream.resample_chunk(block, last=last)
