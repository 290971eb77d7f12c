"""The interface of `nengo.Simulator`, for simulators that are made of several others."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import nengo
import numpy as np
from nengo.exceptions import SimulatorClosed, ValidationError

from nengo_binloc.circuit.projections import name_of

CHUNK = 441  # steps; the parts hand each other (steps, neurons) arrays, which must stay small


class Recordings:
    """``sim.data``: what each probe has recorded, as an array."""

    def __init__(self, probes: list[Any], time_axis: int) -> None:
        self._chunks: dict[Any, list[np.ndarray]] = {probe: [] for probe in probes}
        self._time_axis = time_axis

    def __getitem__(self, probe: Any) -> np.ndarray:
        chunks = self._chunks[probe]
        return np.concatenate(chunks, self._time_axis) if chunks else np.empty(0)

    def extend(self, recorded: Mapping[Any, np.ndarray]) -> None:
        for probe, rows in recorded.items():
            if rows.size:
                self._chunks[probe].append(rows)

    def clear(self) -> None:
        for chunks in self._chunks.values():
            chunks.clear()


class SplitSimulator(ABC):
    """Runs its parts one after the other, a chunk of steps at a time.

    Attributes
    ----------
    placement
        Where each Ensemble runs, in words.
    """

    def __init__(self, network: nengo.Network, dt: float, seed: int, time_axis: int = 0) -> None:
        self.dt, self.seed, self.n_steps, self.closed = float(dt), seed, 0, False
        self.placement: dict[Any, str] = {}
        self.data = Recordings(network.all_probes, time_axis)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _place(self, placement: Mapping[Any, str]) -> None:
        """Keep ``placement``, and log it: a result should say where it was computed."""
        self.placement = dict(placement)
        for place in dict.fromkeys(placement.values()):
            names = ", ".join(name_of(cells) for cells in placement if placement[cells] == place)
            logging.getLogger(__name__).info("%s: %s", place, names)

    @abstractmethod
    def weights(self, connection: nengo.Connection) -> np.ndarray:
        """The present weights of a connection that learns, in the shape that a probe has."""

    @abstractmethod
    def _advance(self, most: int) -> int:
        """Run up to ``most`` steps, add to ``data``, and say how many were run."""

    @abstractmethod
    def _restart(self) -> None:
        """Put every part back to its start."""

    @abstractmethod
    def _release(self) -> None:
        """Close every part."""

    @property
    def time(self) -> float:
        """The time of the last step, s."""
        return self.n_steps * self.dt

    def trange(self, sample_every: float | None = None) -> np.ndarray:
        """The times at which a probe with this ``sample_every`` has recorded, s."""
        steps = np.arange(1, self.n_steps + 1)
        return self.dt * steps[steps % ((sample_every or self.dt) / self.dt) < 1]

    def step(self) -> None:
        """Run one step."""
        self.run_steps(1)

    def run(self, time_in_seconds: float) -> None:
        """Run for a time, rounded to whole steps."""
        if time_in_seconds < 0:
            raise ValidationError("must not be negative", "time_in_seconds", self)
        self.run_steps(round(time_in_seconds / self.dt))

    def run_steps(self, steps: int) -> None:
        """Run a number of steps."""
        if self.closed:
            raise SimulatorClosed("Simulator cannot run because it is closed.")
        end = self.n_steps + steps
        while self.n_steps < end:
            self.n_steps += self._advance(min(CHUNK, end - self.n_steps))

    def clear_probes(self) -> None:
        """Forget what has been recorded."""
        self.data.clear()

    def reset(self) -> None:
        """Go back to the start, with the same noise."""
        if self.closed:
            raise SimulatorClosed("Cannot reset closed Simulator.")
        self._restart()
        self.n_steps = 0
        self.clear_probes()

    def close(self) -> None:
        """Free the parts; ``data`` stays readable."""
        if not self.closed:
            self.closed = True
            self._release()


def learned_weights(sim: Any, connection: nengo.Connection) -> np.ndarray:
    """The present weights of a connection that learns, in an open simulator of any back end."""
    if isinstance(sim, SplitSimulator):
        return sim.weights(connection)
    return sim.signals[sim.model.sig[connection]["weights"]].copy()
