"""A model's second stage on the native engine."""

import copy

import numpy as np

from nengo_binloc.backends.frames import FrameSession, checked_frames, open_on_nengo
from nengo_binloc.backends.native.runtime.frame_kernels import run_frames
from nengo_binloc.backends.native.runtime.frame_program import (
    FrameProgram,
    aligned_copy,
    is_supported,
)
from nengo_binloc.spiking.frame_network import FrameNetwork


class NativeFrameSession(FrameSession):
    """Runs a supported network in one kernel. Twins share all but their memory."""

    def __init__(self, network: FrameNetwork) -> None:
        self._network, self._program = network, FrameProgram(network)
        self._size_in, self._size_out = network.input.size_in, network.output.size_out
        self._start()

    def _start(self) -> None:
        self._memory = aligned_copy(self._program.memory)
        self._active = np.empty(self._program.most_terms, np.int64)

    @property
    def placement(self) -> dict[str, str]:
        return {str(cells.label): "CPU, native" for cells in self._network.all_ensembles}

    def run(self, inputs: np.ndarray) -> np.ndarray:
        inputs, program = checked_frames(inputs, self._size_in), self._program
        outputs = np.empty((len(inputs), self._size_out), np.float32)
        ends = inputs, program.input_at, outputs, program.output_at
        run_frames(program.table, program.weights, self._memory, self._active, *ends)
        return outputs

    def twin(self) -> FrameSession:
        other = copy.copy(self)
        other._start()
        return other


def open_natively(network: FrameNetwork, seed: int) -> FrameSession:
    """A session in the kernel, or on `nengo.Simulator` if the kernel lacks one of the parts."""
    return NativeFrameSession(network) if is_supported(network) else open_on_nengo(network, seed)
