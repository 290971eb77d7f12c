"""Each object of the vocabulary as C: its constant tables, its state, and its share of a block.

The functions and types that these name are in ``files/binloc_parts.h``.
"""

from typing import Any

import nengo
import numpy as np

from nengo_binloc.circuit.layers import Layer, Synapses
from nengo_binloc.export.c.slow import SlowLayers
from nengo_binloc.export.c.text import Part, call, identifier, literal, struct, table
from nengo_binloc.export.circuit import Circuit
from nengo_binloc.frontend.middle_ear import MiddleEarFilter
from nengo_binloc.spiking.neurons import PhaseLocking
from nengo_binloc.spiking.processes import Cochlea, MiddleEar, Resonators
from nengo_binloc.spiking.slow_neurons import LevelChange

_LEVELS = 127  # of a weight, to either side of 0
_GAP = 4  # missing synapses that cost less as zeros within a run than as its end
_MOST = 2**16 - 1  # neurons of a population, and steps of a delay


class Translator:
    """Makes the `Part` of each of a circuit's objects, for blocks of so many steps."""

    def __init__(self, circuit: Circuit, block: int) -> None:
        self._circuit, self._block, self._dt = circuit, block, circuit.network.dt
        self.parts: dict[Any, Part] = {}
        self._encoder_groups: dict[tuple[str, bool], dict[Any, tuple[Any, ...]]] = {}
        for obj in circuit.front_end:
            self.parts[obj] = self._front_end(obj)
        for (heard, at_peak), group in self._encoder_groups.items():
            self._run_together(heard, at_peak, group)
        for layer in (layer for layer in circuit.layers if not layer.is_slow):
            self.parts[layer.cells] = self._layer(layer)
        self.longest_table = 0
        if circuit.layers and circuit.layers[-1].is_slow:
            self.parts[circuit.map] = self._population(circuit.map)
            self.longest_table = SlowLayers(circuit, self.parts, block).longest_table

    def _front_end(self, obj: Any) -> Part:
        name, inputs = identifier(obj.label, len(self.parts)), self._circuit.front_end[obj]
        if obj is self._circuit.network.ears:
            return Part(name, "state.ears")
        kind = obj.output if isinstance(obj, nengo.Node) else obj.neuron_type
        if type(kind) is LevelChange:
            return self._level_changes(obj)
        if type(kind) not in (type(None), MiddleEar, Cochlea, Resonators, PhaseLocking):
            raise self._circuit.refusal(obj, f"there is no C for {type(kind).__name__} there")
        if len(inputs) != 1 or not inputs[0].is_identity:
            raise self._circuit.refusal(obj, "it does not take one whole Node's output unchanged")
        heard = self.parts[inputs[0].source].output
        if kind is None:
            return Part(name, heard)
        if type(kind) is PhaseLocking:
            return self._encoders(obj, heard)
        part = Part(name, f"state.{name}", state=[f"float {name}[{obj.size_out}][BLOCK];"])
        if type(kind) is MiddleEar:
            drift = literal(MiddleEarFilter(1 / self._dt).drift)
            part.state += [f"middle_ear_state {name}_state;"]
            part.calls += [f"middle_ear({drift}, &state.{name}_state, {heard}, state.{name});"]
            return part
        if type(kind) is Resonators:
            coefficients, count = kind.bank(self._dt).coefficients, len(kind.frequencies)
            part.tables += [table("resonator", f"{name}_filters", coefficients.T)]
            part.state += [f"float {name}_state[{obj.size_out}][8], {name}_last[2];"]
            states = f"state.{name}_state", f"state.{name}_last"
            part.calls += [
                call("resonators", f"{name}_filters", count, *states, heard, part.output)
            ]
            return part
        (coefficients, later, _), count = kind.bank(self._dt, 1).filters, len(kind.frequencies)
        settings = {
            "channels": count,
            "inputs": kind.inputs,
            "later": later,
            "compress": kind.compress,
        }
        part.tables += [
            table("gammatone", f"{name}_filters", coefficients.T),
            struct("cochlea_type", name, filters=f"{name}_filters", **settings),
        ]
        part.state += [f"gammatone_state {name}_state[{obj.size_out}];"]
        part.calls += [f"cochlea(&{name}, state.{name}_state, {heard}, state.{name});"]
        return part

    def _population(self, cells: nengo.Ensemble) -> Part:
        """With room for its spikes, as far back as its longest delay."""
        tables = [own for layer in self._circuit.layers for own in layer.inputs]
        longest = max(
            (own.delays.max() + own.late for own in tables if own.source is cells), default=0
        )
        if max(cells.n_neurons, longest) > _MOST:
            raise self._circuit.refusal(cells, f"it has over {_MOST:,} neurons or steps of delay")
        name = identifier(cells.label, len(self.parts))
        depth = int(longest // self._block + 2 if longest else 1)
        part = Part(name, f"&{name}", state=[f"word {name}[{cells.n_neurons * depth}];"])
        part.tables += [
            struct("raster", name, words=f"state.{name}", size=cells.n_neurons, depth=depth)
        ]
        part.calls += [f"make_room(&{name});"] if depth > 1 else []
        return part

    def _encoders(self, cells: nengo.Ensemble, heard: str) -> Part:
        part, neuron, bias = self._population(cells), cells.neuron_type, self._circuit.bias(cells)
        plain = neuron.phase == "crossing" and not neuron.threshold and not neuron.contrast
        if cells.noise is None and plain and np.all(bias == bias[0]) and bias[0] > 0:
            part.state += [f"uint8_t {part.name}_low[{cells.n_neurons}];"]
            level, low = -bias[0], f"state.{part.name}_low"
            part.calls += [call("crossings", level, low, heard, part.output)]
            return part
        if cells.noise is not None or bias.any():
            raise self._circuit.refusal(cells, "it has noise or a bias")
        name, (rising, falling) = part.name, neuron.following(self._dt)
        part.state += [f"float {name}_means[{cells.n_neurons}];", f"pace_state {name}_pace;"]
        # The mean magnitude of a sinusoid is 2 / pi of its amplitude.
        settings = float(neuron.threshold), neuron.contrast * np.pi / 2, rising, falling
        places = f"state.{name}_means", f"&state.{name}_pace", part.output
        group = self._encoder_groups.setdefault((heard, neuron.phase == "peak"), {})
        group[cells] = *settings, neuron.warm_start, *places
        return part

    def _level_changes(self, cells: nengo.Ensemble) -> Part:
        part, (own, *others) = self._population(cells), self._circuit.front_end[cells]
        period, warming, decay, ratio = cells.neuron_type.per_period(self._dt)
        in_pairs = np.array_equal(own.pre, own.pre[::2].repeat(2)) and not self._block % period
        changed = cells.noise or others or self._circuit.bias(cells).any()
        if changed or not (in_pairs and own.is_selection):
            raise self._circuit.refusal(cells, "its pairs do not each take one value unchanged")
        name, heard = part.name, self.parts[own.source].output
        settings = {"period": period, "warming": warming, "decay": decay, "ratio": ratio}
        settings |= {"inverse": 1 / ratio, "floor": LevelChange.FLOOR}
        part.tables += [
            table("uint16_t", f"{name}_signals", own.pre[::2]),
            struct("level_type", f"{name}_type", signals=f"{name}_signals", **settings),
        ]
        part.state += [f"level_state {name}_state[{len(own.pre) // 2}];", f"unsigned {name}_age;"]
        states = f"state.{name}_state", f"&state.{name}_age"
        part.calls += [call("level_changes", f"&{name}_type", *states, heard, part.output)]
        return part

    def _run_together(self, heard: str, at_peak: bool, group: dict[Any, tuple[Any, ...]]) -> None:
        """The last of the encoders that read the same signals runs them all."""
        part, size = self.parts[last := list(group)[-1]], last.n_neurons
        part.tables += [table("encoder", f"{part.name}_group", group.values())]
        part.state += [f"cycle_state {part.name}_cycles[{size}];"]
        arguments = f"{part.name}_group", len(group), at_peak, f"state.{part.name}_cycles", heard
        part.calls += [call("phase_locking", *arguments)]

    def _layer(self, layer: Layer) -> Part:
        part, size = self._population(layer.cells), layer.size
        name = part.name
        if (pairs := _pairs(layer)) is not None:
            part.tables += [table("delay_line", f"{name}_lines", _lines(pairs, self._block))]
            source = self.parts[layer.inputs[0].source].output
            part.lines = f"{name}_lines", source
            part.calls += [f"coincidences({name}_lines, {source}, &{name});"]
            return part
        if layer.reset is None:
            kind, settings = (
                "periodic_lif",
                {"blocks": layer.period // self._block, "decay": layer.decay},
            )
            part.state += [f"float {name}_voltage[{size}];", f"unsigned {name}_blocks;"]
            deliver, into, rest = "deliver_sum", f"state.{name}_voltage", f"&state.{name}_blocks"
        else:
            kind, settings = "lif", {"decay": layer.decay, "reset": float(layer.reset)}
            settings |= {"refractory": layer.refractory, "current_decay": layer.current_decay[0]}
            part.state += [
                f"lif_state {name}_state[{size}];",
                f"float {name}_input[{size}][BLOCK];",
            ]
            deliver, into, rest = "deliver_each", f"state.{name}_input", f"state.{name}_state"
        for number, synapses in enumerate(layer.inputs):
            source = self.parts[synapses.source].output
            part.tables += _connection(f"{name}_from_{number}", synapses)
            part.calls += [f"{deliver}(&{name}_from_{number}, {source}, {into});"]
        if layer.drive.any():
            part.tables += [table("float", f"{name}_bias", layer.drive)]
        common = {
            "threshold": float(layer.threshold),
            "bias": f"{name}_bias" if layer.drive.any() else "NULL",
        }
        part.tables += [struct(f"{kind}_type", f"{name}_type", **common, **settings)]
        part.calls += [f"{kind}(&{name}_type, {rest}, {into}, &{name});"]
        return part


def _pairs(layer: Layer) -> np.ndarray | None:
    """Each neuron's two sources and delays, if it fires exactly when both arrive together."""
    if layer.has_memory or layer.reset is None or len(layer.inputs) != 1:
        return None
    (own,) = layer.inputs
    if np.any(np.bincount(own.post, minlength=layer.size) != 2):
        return None
    order = np.argsort(own.post, kind="stable").reshape(layer.size, 2)
    jumps = own.weights[order]
    if not max(jumps.max(), 0) <= layer.threshold < jumps.sum(axis=1).min():
        return None
    return np.hstack([own.pre[order], own.delays[order] + own.late])


def _lines(pairs: np.ndarray, block: int) -> list[tuple[int, ...]]:
    """Group the detectors' (source, source, delay, delay) as the C type ``delay_line`` does."""
    lines: list[tuple[int, ...]] = []
    for one, other, delay, other_delay in pairs.tolist():
        (shared_delay, shared), (moving, source) = sorted([(delay, one), (other_delay, other)])
        count, *same, first, step = lines[-1] if lines else (0, 0, 0)
        step = moving - first if count == 1 else step
        follows = (
            abs(step) == 1 and moving == first + count * step and moving // block == first // block
        )
        if follows and same == [shared, shared_delay, source]:
            lines[-1] = (count + 1, *same, first, step)
        else:
            lines.append((1, shared, shared_delay, source, moving, 0))
    return lines


def _connection(name: str, synapses: Synapses) -> list[str]:
    """Its weights in 8 bits: by source and delay, in runs of neighbouring targets."""
    keys = np.column_stack([synapses.pre, synapses.delays + synapses.late, synapses.post])
    keys, same = np.unique(keys, axis=0, return_inverse=True)
    weights = np.bincount(same.ravel(), synapses.weights)
    unit = np.abs(weights).max() / _LEVELS or 1.0
    new_axon = np.r_[True, np.any(np.diff(keys[:, :2], axis=0), axis=1)]
    new_run = new_axon | np.r_[True, np.diff(keys[:, 2]) > _GAP]
    run, first = np.cumsum(new_run) - 1, keys[new_run, 2]
    counts = keys[np.r_[new_run[1:], True], 2] - first + 1
    offsets, levels = np.cumsum(counts) - counts, np.zeros(counts.sum(), int)
    levels[offsets[run] + keys[:, 2] - first[run]] = np.rint(weights / unit)
    axons = np.column_stack([keys[new_axon, :2], run[new_axon]])
    return [
        table("int8_t", f"{name}_weights", levels),
        table("run", f"{name}_runs", np.column_stack([first, counts, offsets])),
        table("axon", f"{name}_axons", [*axons, (0, 0, len(first))]),
        struct(
            "connection",
            name,
            **{key: f"{name}_{key}" for key in ("axons", "runs", "weights")},
            size=len(axons),
            unit=unit,
        ),
    ]
