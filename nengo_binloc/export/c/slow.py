"""A circuit's `CubaLIF` layers as C. Their functions and types are in ``files/binloc_slow.h``."""

from typing import Any

import numpy as np

from nengo_binloc.export.c.text import Part, call, identifier, struct, table
from nengo_binloc.export.circuit import Circuit

_LEVELS, _WEIGHT_UNIT = 127, 1024
_GAP = 3  # missing synapses that cost less as zeros within a run than as its end
_LONGEST_RUN, _MOST_NEURONS = 48, 128 * 128
_SHARE = 2**31


class SlowLayers:
    """Their neurons are numbered one layer after another. Each spike is sent as it is fired.

    Attributes
    ----------
    part
        Their shared state, and the sending of the spikes of the fast ``parts``.
    longest_table
        The bytes of the largest table of axons.
    """

    def __init__(self, circuit: Circuit, parts: dict[Any, Part], block: int) -> None:
        self._layers = layers = [layer for layer in circuit.layers if layer.is_slow]
        self._firsts = np.cumsum([0, *(layer.size for layer in layers)]).tolist()
        self._units = [layer.largest_weights() / _LEVELS for layer in layers]
        self.longest_table, last = 0, layers[-1]
        if self._firsts[-1] > _MOST_NEURONS:
            raise circuit.refusal(last.cells, f"there are over {_MOST_NEURONS:,} slow neurons")
        for layer in layers:
            if any(own.delays.any() for own in layer.inputs):
                raise circuit.refusal(layer.cells, "its CubaLIF neurons have delayed inputs")
        name = parts[last.cells].name
        self.part = part = parts[last.cells]
        part.state += [f"cell cells[{self._firsts[-1]}];", "unsigned slow_blocks;"]
        part.calls += [f"memset(state.{name}, 0, sizeof state.{name});"]
        periodic = []
        for cells, own in parts.items():
            if cells is last.cells or not (fans := self._fans(cells)):
                continue
            if short := _short_axons(fans):
                part.tables += [table("short_axon", f"{own.name}_axons", short)]
                self._send_at_once(cells, own, circuit)
            else:
                targets, size, counts = self._axons(fans, own.name), len(fans), f"{own.name}_counts"
                part.state += [f"uint32_t {counts}[{size}];"]
                part.calls += [f"count_spikes({own.output}, {size}, state.{counts});"]
                periodic += [f"    send_counts({targets}, {size}, state.{counts}, state.cells);"]
        part.calls += [f"if (++state.slow_blocks == {last.period // block}) {{", *periodic]
        for number, layer in enumerate(layers):
            own_name = identifier(layer.cells.label, len(parts) + number)
            self._population(number, own_name, part.output if layer is last else "NULL")
            part.calls += [f"    slow_lif(&{own_name}, state.cells);"]
        part.calls += ["    state.slow_blocks = 0;", "}"]

    def _send_at_once(self, cells: Any, own: Part, circuit: Circuit) -> None:
        """Detectors that only slow neurons hear need not keep their spikes."""
        fast = (each for layer in circuit.layers if not layer.is_slow for each in layer.inputs)
        if own.lines and not any(each.source is cells for each in fast):
            arguments = *own.lines, f"{own.name}_axons", cells.n_neurons, "state.cells"
            self.part.calls += [call("send_coincidences", *arguments)]
            own.tables, own.state, own.calls, own.output = own.tables[1:], [], [], ""
        else:
            self.part.calls += [f"send_block({own.name}_axons, {own.output}, state.cells);"]

    def _population(self, number: int, name: str, out: str) -> None:
        layer, scale = self._layers[number], _WEIGHT_UNIT / self._units[number]
        kinds = len(layer.cells.neuron_type.synapse_taus)
        settings = np.column_stack([_SHARE * layer.current_decay, scale * layer.threshold])
        self.part.tables += [table("cell_kind", f"{name}_kinds", _whole(settings[:kinds]))]
        if driven := layer.drive.any():
            self.part.tables += [table("int32_t", f"{name}_drive", _whole(scale * layer.drive))]
        fields = {"first": self._firsts[number], "size": layer.size, "kinds": kinds}
        rest = {"kind": f"{name}_kinds", "decay": _whole(_SHARE * layer.decay)}
        rest |= {"drive": f"{name}_drive" if driven else "NULL"}
        rest |= {
            "targets": self._axons(fans, name) if (fans := self._fans(layer.cells)) else "NULL",
            "out": out,
        }
        self.part.tables += [struct("slow_type", name, **fields, **rest)]

    def _fans(self, source: Any) -> list[np.ndarray]:
        """Each of its neurons' 8-bit weights onto the slow neurons, if it has any."""
        rows = [
            (own.pre, first + own.post, own.weights / units[own.post])
            for layer, first, units in zip(self._layers, self._firsts, self._units, strict=False)
            for own in layer.inputs
            if own.source is source
        ]
        if not rows:
            return []
        pre, post, levels = map(np.concatenate, zip(*rows, strict=True))
        sums = (np.bincount(post[pre == n], levels[pre == n]) for n in range(source.n_neurons))
        return [_whole(own).clip(-_LEVELS, _LEVELS).astype(np.int8) for own in sums]

    def _axons(self, fans: list[np.ndarray], name: str) -> str:
        """Add the tables of these axons, and return a pointer to them."""
        stream, starts = list[int](), [0]
        for weights in fans:
            targets = np.flatnonzero(weights)
            for run in np.split(targets, np.flatnonzero(np.diff(targets) > _GAP + 1) + 1):
                for first in range(run[0], run[-1] + 1, _LONGEST_RUN) if len(run) else ():
                    own = weights[first : min(first + _LONGEST_RUN, run[-1] + 1)]
                    stream += [*divmod(first, 128), len(own), *own]
            starts.append(len(stream))
        self.longest_table = max(self.longest_table, len(stream))
        self.part.tables += [
            table("AXON_INDEX", f"{name}_starts", starts),
            table("int8_t", f"{name}_bytes", stream or [0]),
            struct("axons", f"{name}_axons", starts=f"{name}_starts", bytes=f"{name}_bytes"),
        ]
        return f"&{name}_axons"


def _short_axons(fans: list[np.ndarray]) -> list[Any] | None:
    """As the C type ``short_axon``, if all of them are that short."""
    runs = [np.trim_zeros(weights) for weights in fans]
    if max(map(len, runs)) > 2:
        return None
    firsts = (np.argmax(np.append(weights, 1) != 0) * weights.any() for weights in fans)
    return [(first, [*run, 0, 0][:2]) for first, run in zip(firsts, runs, strict=True)]


def _whole(values: Any) -> Any:
    return np.rint(values).clip(-_SHARE + 1, _SHARE - 1).astype(np.int64)
