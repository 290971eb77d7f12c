"""Import this before ``nengo_dl``, and ``nengo_dl.Simulator`` runs the vocabulary, also in XLA."""

from typing import Any

from nengo.builder import Signal
from nengo.builder.neurons import SimNeurons
from nengo.builder.operator import SparseDotInc
from nengo.builder.processes import SimProcess, build_process

from nengo_binloc.backends.dl import loop, neurons, processes, synapses
from nengo_binloc.backends.dl.compat import OpBuilder, nengo_dl
from nengo_binloc.spiking.delays import SimDelays, SimHistory, SimSynapseSum
from nengo_binloc.spiking.learning import SimPairRule
from nengo_binloc.spiking.neurons import (
    AdEx,
    CoincidenceDetector,
    NoisyLIF,
    PeriodicLIF,
    PhaseLocking,
    SimNoisyNeurons,
)
from nengo_binloc.spiking.processes import SpikeCounter
from nengo_binloc.spiking.receptive_fields import HeldRate, ReceptiveFields
from nengo_binloc.spiking.slow_neurons import CubaLIF, LevelChange, SimWholePopulation
from nengo_binloc.spiking.synapses import SquarePulse, TsodyksMarkram

# Exact types: a subclass may step differently.
_OURS = {
    NoisyLIF: neurons.NoisyLIFBuilder,
    CoincidenceDetector: neurons.NoisyLIFBuilder,
    AdEx: neurons.NoisyLIFBuilder,
    PeriodicLIF: neurons.PeriodicLIFBuilder,
    CubaLIF: neurons.CubaLIFBuilder,
    LevelChange: neurons.LevelChangeBuilder,
    PhaseLocking: neurons.PhaseLockingBuilder,
    SquarePulse: processes.SquarePulseBuilder,
    TsodyksMarkram: processes.TsodyksMarkramBuilder,
    SpikeCounter: processes.SpikeCounterBuilder,
    HeldRate: processes.HeldRateBuilder,
    ReceptiveFields: processes.ReceptiveFieldsBuilder,
}
_NEURONS = nengo_dl.neuron_builders.SimNeuronsBuilder
_PROCESSES = nengo_dl.process_builders.SimProcessBuilder


def in_tensorflow(obj: Any) -> bool:
    """Whether a neuron type, synapse or process can run without a call back into Python."""
    return (
        type(obj) in _OURS
        or type(obj) in _NEURONS.TF_NEURON_IMPL
        or isinstance(obj, tuple(_PROCESSES.TF_PROCESS_IMPL))
    )


def _extended(theirs: Any, attribute: str) -> type:
    """A builder that takes an operator if its ``attribute`` is ours, or else hands it on."""

    def ours(op: Any) -> Any:
        return _OURS.get(type(getattr(op, attribute)))

    class Vocabulary(OpBuilder):
        def __new__(cls, ops: Any) -> Any:
            return (ours(ops[0]) or theirs)(ops)

        @staticmethod
        def mergeable(x: Any, y: Any) -> bool:
            return not ours(x) and not ours(y) and theirs.mergeable(x, y)

    return Vocabulary


@nengo_dl.builder.NengoBuilder.register(HeldRate)
@nengo_dl.builder.NengoBuilder.register(ReceptiveFields)
def _build_with_memory(model: Any, process: Any, *args: Any, **kwargs: Any) -> None:
    """A block process keeps its state in Python; in a graph it needs a signal for it."""
    build_process(model, process, *args, **kwargs)
    if type(process) in _OURS:
        op = model.operators.pop()
        state = {"memory": Signal(shape=op.output.shape, name="process.memory")}
        model.add_op(SimProcess(process, op.input, op.output, op.t, mode=op.mode, state=state))


nengo_dl.builder.Builder.builders.update(
    {
        SimNeurons: _extended(_NEURONS, "neurons"),
        SimNoisyNeurons: _extended(_NEURONS, "neurons"),
        SimWholePopulation: _extended(_NEURONS, "neurons"),
        SimProcess: _extended(_PROCESSES, "process"),
        SimHistory: synapses.HistoryBuilder,
        SimDelays: synapses.DelaysBuilder,
        SimSynapseSum: synapses.SynapseSumBuilder,
        SparseDotInc: synapses.SparseBuilder,
        nengo_dl.op_builders.SparseDotSet: synapses.SparseBuilder,
        SimPairRule: synapses.PairRuleBuilder,
    }
)
nengo_dl.tensor_graph.TensorGraph._build_loop = loop.build_loop
