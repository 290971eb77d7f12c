"""A `Chain` as a NIR graph, whose Euler steps give the decays that the network has."""

import io
import itertools
from collections import Counter
from typing import Any

import nengo
import numpy as np

from nengo_binloc.errors import MissingExtraError, SettingsError
from nengo_binloc.export.circuit import Circuit
from nengo_binloc.export.nir.chain import Chain, Stage
from nengo_binloc.spiking.processes import Cochlea, Resonators


def nir_files(circuit: Circuit, dt: float | None) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The files by name, and what ``export.json`` says of them.

    The importer is to take one step of ``dt`` seconds for each of the chain's.
    """
    try:
        import nir
    except ImportError as error:
        raise MissingExtraError.needed_by("Exporting to NIR", "nir") from error
    chain = Chain(circuit)
    if not 0 < (dt := chain.period * circuit.network.dt if dt is None else dt) <= 1:
        raise SettingsError(f"The importer's step must be above 0 and at most 1 s, not {dt:g}.")
    nodes: dict[str, Any] = {"input": nir.Input(np.array([len(chain.inputs)]))}
    for number, stage in enumerate(chain.stages, 1):
        name = "map" if stage is chain.stages[-1] else f"layer_{number}"
        nodes[f"{name}_weights"], nodes[name] = _nodes(nir, stage, dt)
    nodes["output"] = nir.Output(np.array([len(chain.stages[-1].signals)]))
    nir.write(file := io.BytesIO(), nir.NIRGraph(nodes, list(itertools.pairwise(nodes))))
    names = list(nodes)[2::2]
    about = {
        "dt": dt,
        "on_the_host": [
            *map(_described, circuit.front_end),
            {"label": "delay lines", "type": "delays"},
            *(_described(layer.cells) for layer in chain.on_host),
        ],
        "samples_per_step": chain.period,
        "layers": {
            name: dict(Counter(str(cells.label) for cells, *_ in stage.signals))
            for name, stage in zip(names, chain.stages, strict=True)
        },
        "inputs": [
            {
                "population": cells.label,
                "neuron": neuron,
                "delay": delay,
                **_heard(circuit, cells, neuron),
            }
            for cells, neuron, delay in chain.inputs
        ],
    }
    return {"model.nir": file.getvalue()}, about


def _nodes(nir: Any, stage: Stage, dt: float) -> tuple[Any, Any]:
    """The weights take all scales, since some importers ignore a neuron's ``r`` and ``w_in``."""
    leak, fading, ones = 1 - stage.decay, 1 - stage.current_decay, np.ones(len(stage.decay), "f")
    weights, bias = stage.weights / (leak * fading)[:, None], stage.bias / leak
    synapses = (
        nir.Affine(weights.astype("f"), bias.astype("f"))
        if bias.any()
        else nir.Linear(weights.astype("f"))
    )
    common = {
        "r": ones,
        "v_leak": 0 * ones,
        "v_threshold": ones,
        "v_reset": stage.reset.astype("f"),
    }
    tau, tau_syn = (dt / leak).astype("f"), (dt / fading).astype("f")
    if stage.current_decay.any():
        return synapses, nir.CubaLIF(tau_syn=tau_syn, tau_mem=tau, w_in=ones, **common)
    return synapses, nir.LIF(tau=tau, **common)


def _described(obj: Any) -> dict[str, Any]:
    kind = obj.output if isinstance(obj, nengo.Node) else obj.neuron_type
    return {"label": obj.label, "type": "sound" if kind is None else type(kind).__name__}


def _heard(circuit: Circuit, cells: nengo.Ensemble, neuron: int) -> dict[str, Any]:
    """An encoder's ear and frequency, if it reads one channel of a cochlea."""
    inputs = circuit.front_end.get(cells, [])
    cochlea = getattr(inputs[0].source, "output", None) if len(inputs) == 1 else None
    if not isinstance(cochlea, Cochlea | Resonators) or cochlea.inputs != 2:
        return {}
    heard = inputs[0].pre[inputs[0].targets[inputs[0].post] == neuron]
    if len(heard) != 1:
        return {}
    ear, channel = divmod(int(heard[0]), len(cochlea.frequencies))
    return {"ear": ("left", "right")[ear], "frequency": round(cochlea.frequencies.item(channel), 1)}
