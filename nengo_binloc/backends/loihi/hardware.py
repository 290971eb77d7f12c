"""A real board, through NengoLoihi and NxSDK, with the interface of our `Emulator`."""

from contextlib import suppress
from typing import Any

import numpy as np

from nengo_binloc.backends.loihi.compat import nengo_loihi
from nengo_binloc.backends.loihi.cores import chips_for
from nengo_binloc.errors import BackendError


class Hardware:
    """Connects to a board, and loads the ``model`` into it."""

    def __init__(self, model: Any, seed: int) -> None:
        self._model, self._steps, device = model, 0, None
        try:
            device = nengo_loihi.hardware.HardwareInterface(
                model, use_snips=False, seed=seed, n_chips=chips_for(len(model.blocks))
            )
            device.connect()
        except Exception as error:  # NxSDK has no class of its own for them
            with suppress(Exception):
                device.close()  # type: ignore[union-attr]
            raise BackendError(
                f"The Loihi board could not be set up ({error}). Check that it is reachable and "
                "free, or use the emulator: the target 'sim'."
            ) from error
        self._device = device

    def run(self, arrivals: Any, third: np.ndarray) -> np.ndarray:
        """From the host's sparse (steps, axons) to the probed spikes. No rule takes ``third``."""
        steps, inputs = arrivals.shape[0], list(self._model.inputs)
        ends = np.cumsum([sender.n_neurons for sender in inputs])
        spikes = [
            (sender, self._steps + 1 + step, np.flatnonzero(own))
            for step, row in enumerate(arrivals.toarray())
            for sender, own in zip(inputs, np.split(row, ends), strict=False)
        ]
        self._steps += steps
        self._device.host2chip(spikes, [])
        self._device.run_steps(steps)
        probed = map(self._device.collect_probe_output, self._model.probes)
        return np.hstack([np.empty((steps, 0)), *probed]) != 0

    def close(self) -> None:
        """Let go of the board."""
        self._device.close()
