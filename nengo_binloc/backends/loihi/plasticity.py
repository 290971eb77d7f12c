"""The plastic connections of a running circuit: their tables, their inputs and their probes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nengo_binloc.backends.loihi import limits
from nengo_binloc.backends.loihi.engine import Engine, Sites, Traces
from nengo_binloc.backends.loihi.lowering import Circuit, Plastic, Synapses
from nengo_binloc.backends.loihi.microcode import Trace
from nengo_binloc.circuit.projections import name_of, owner
from nengo_binloc.errors import BackendError, warn
from nengo_binloc.spiking.delays import DelayedSparse
from nengo_binloc.spiking.learning import ReSuMe

_NOTABLE = 0.02  # the share of spikes that overflow a trace, or of weights at a bound of ours
_FEWEST_CLIPPED = 20


class Plasticity:
    """Makes the `Engine` for the plastic ``synapses``, which are on these ``lines``.

    Each core keeps its own traces, so the synapses come in a table for each core and connection.
    """

    def __init__(
        self, circuit: Circuit, synapses: Sequence[Synapses], lines: Sequence[np.ndarray]
    ) -> None:
        self._circuit, self._plastic = circuit, circuit.plastic
        sizes = [len(each.projection.targets) for each in self._plastic]
        self._sites = np.cumsum([0, *sizes])
        table, axon = Synapses.joined(synapses), [np.zeros(0, int)]
        x1: list[Traces] = []
        for own, line in zip(synapses, lines, strict=True):
            sources, numbers = np.unique(line, return_inverse=True)
            axon.append(numbers + sum(len(each.source) for each in x1))
            x1.append(_traces(sources, self._plastic[own.rule[0]].code.x1))
        site, weight, y1 = np.zeros_like(table.row), np.zeros_like(table.row), []
        for number, each in enumerate(self._plastic):
            mine, projection = table.rule == number, each.projection
            site[mine] = self._sites[number] + projection.post[table.row[mine]]
            weight[mine] = each.initial[table.row[mine]]
            first = circuit.neurons[owner(projection.connection)].start - circuit.first_on_chip
            y1.append(_traces(first + projection.targets, each.code.y1))
        order = np.argsort(site, kind="stable")
        table, site, self._initial = table.rows(order), site[order], weight[order]
        # For each connection, the engine's synapses in the order of Nengo's weights.
        self._rows = [
            mine[np.argsort(table.row[mine])]
            for mine in (np.flatnonzero(table.rule == number) for number in range(len(sizes)))
        ]
        constants = np.array([_constants(each) for each in self._plastic], int)
        self.engine = Engine(
            _joined(x1),
            _joined(y1),
            Sites(*np.repeat(constants.reshape(-1, len(Sites._fields)), sizes, axis=0).T.copy()),
            np.searchsorted(site, np.arange(self._sites[-1] + 1)),
            np.concatenate(axon)[order],
            site,
            self._initial.copy(),
            np.zeros_like(site),
        )
        self._said: set[str] = set()
        self.restart()

    def restart(self) -> None:
        """Go back to the initial weights."""
        self.engine.weight[:], self.engine.change[:] = self._initial, 0
        self.engine.x1.value[:] = self.engine.y1.value[:] = 0
        self._owed = np.zeros(self._sites[-1])
        self._waiting = [
            np.zeros((self._circuit.lateness[owner(conn)], conn.learning_rule.size_in))
            for conn in (each.projection.connection for each in self._plastic)
        ]

    def third_factors(self, inputs: Mapping[Any, np.ndarray], steps: int, dt: float) -> np.ndarray:
        """From each connection's (steps, dimensions) input to the sites' whole numbers.

        An input waits as long as its neurons are late. What is rounded off is added to the next
        step, so a constant rate becomes a regular train of spikes.
        """
        wanted = np.zeros((steps, self._sites[-1]))
        for number, each in enumerate(self._plastic):
            if (conn := each.projection.connection) in inputs:
                queue = np.concatenate([self._waiting[number], inputs[conn]])
                signal, self._waiting[number] = np.split(queue, [steps])
                wanted[:, self._of(number)] = _third_factor(conn, signal, dt)
        totals = self._owed + np.cumsum(wanted, axis=0)
        self._owed = totals[-1] - np.rint(totals[-1])
        return np.diff(np.rint(totals), axis=0, prepend=0).astype(int).clip(0)

    def read(self, conn: Any, attr: str = "weights") -> np.ndarray:
        """A connection's weights or one of its traces, in the unit and shape that Nengo has."""
        number = [each.projection.connection for each in self._plastic].index(conn)
        code, rows, engine = self._plastic[number].code, self._rows[number], self.engine
        if attr == "post_trace":
            return engine.y1.value[self._of(number)] / code.y1.impulse
        if attr == "pre_trace":
            rows = rows if isinstance(conn.transform, DelayedSparse) else rows[: conn.size_mid]
            return engine.x1.value[engine.axon[rows]] / code.x1.impulse
        weights = np.clip(engine.weight[rows] * code.level, *conn.learning_rule_type.bounds)
        return weights.reshape(conn.transform.init_shape)

    def warn_of_limits(self) -> None:
        """Say once if the chip's widths are changing what a connection learns."""
        engine = self.engine
        for each, rows in zip(self._plastic, self._rows, strict=True):
            conn, code, weights = each.projection.connection, each.code, engine.weight[rows]
            ends = zip((code.low, code.high), conn.learning_rule_type.bounds, strict=True)
            ours = [end for end, bound in ends if np.isinf(bound)]
            if sum(np.count_nonzero(weights == end) for end in ours) > _NOTABLE * len(rows):
                self._say(
                    f"On Loihi, weights of {name_of(conn)} have reached the bound that they were "
                    f"given, {abs(ours[0]) * code.level:.3g}. Set wider ones with min_weight and "
                    "max_weight."
                )
            used = [(engine.x1, engine.axon[rows]), (engine.y1, engine.site[rows])]
            for traces, own in used[: 1 + bool(code.on_pre)]:
                clipped = traces.clipped[own].sum()
                if clipped > max(_NOTABLE * traces.spikes[own].sum(), _FEWEST_CLIPPED):
                    self._say(
                        f"On Loihi, spikes at {name_of(conn)} come too fast for its 7-bit traces, "
                        "so it learns less from them than it should. Shorten its rule's tau."
                    )

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warn(message)

    def _of(self, number: int) -> slice:
        return slice(*self._sites[number : number + 2])


def _third_factor(conn: Any, signal: np.ndarray, dt: float) -> np.ndarray:
    taught, most = isinstance(conn.learning_rule_type, ReSuMe), limits.THIRD_FACTOR
    factor = signal * dt if taught else 1 + signal
    if not np.all((factor > -1e-6) & (factor < most + 1e-6)):
        allowed = f"0 to {most} spikes in a step" if taught else f"-1 to {most - 1}"
        raise BackendError(
            f"Loihi cannot give the {type(conn.learning_rule_type).__name__} of {name_of(conn)} an "
            f"input of {signal.min():g} to {signal.max():g}. Keep it within {allowed}."
        )
    return factor


def _constants(plastic: Plastic) -> Sites:
    code, taught = plastic.code, isinstance(plastic.code.rule, ReSuMe)
    row: Any = {name: getattr(code, name, None) for name in Sites._fields}
    row["on_post"], row["on_input"] = (-code.on_post, code.on_post) if taught else (code.on_post, 0)
    row["gated"] = code.has_input and not taught
    row["unit"] = limits.WEIGHT_UNIT * 2.0**plastic.exponent
    return Sites(**row)


def _traces(sources: np.ndarray, trace: Trace) -> Traces:
    ones, (value, spikes, clipped) = np.ones_like(sources), np.zeros((3, len(sources)), int)
    decay = np.exp(-1 / trace.tau) * ones
    return Traces(sources, trace.impulse * ones, decay, value, spikes, clipped)


def _joined(traces: Sequence[Traces]) -> Traces:
    nothing = _traces(np.zeros(0, int), Trace(0, 1))
    return Traces(*map(np.concatenate, zip(nothing, *traces, strict=True)))
