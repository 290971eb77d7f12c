"""Each population's spikes for a sound, as times and neuron numbers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import nengo
import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.backends.feeding import pieces_of
from nengo_binloc.backends.frames import FedNetwork, FrameSession
from nengo_binloc.backends.host import ReferenceBackend, StreamedNetwork
from nengo_binloc.backends.protocol import Backend
from nengo_binloc.errors import InputError, MissingExtraError
from nengo_binloc.io.audio.recording import Recording
from nengo_binloc.pipeline.listener import Listener
from nengo_binloc.plotting.figures import new_figure, plain, save_figure
from nengo_binloc.readout.model import Model
from nengo_binloc.readout.request import Request
from nengo_binloc.spiking.frame_network import FrameNetwork

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PROBED = 2**20  # neurons times steps that are held at once
_FEWEST_STEPS = 32  # unless that would leave fewer steps than these
_MOST_DOTS = 200_000  # in a raster plot; more spikes are drawn as a histogram


@dataclass(frozen=True, eq=False)
class Spikes:
    """The spikes of one population of neurons, in order of time.

    `Localizer.spikes` returns one for each population. ``len(spikes)`` is the number of spikes.

    Attributes
    ----------
    times
        The time of each spike, of shape (spikes,), in seconds from the start of the sound to the
        end of the spike's time step, as in Nengo's ``trange``. If a neuron fires several times in
        one step, that time is repeated.
    neurons
        The index of the neuron that fired each spike, of shape (spikes,), counted from 0.
    size
        The number of neurons in the population.
    duration
        The simulated time, in seconds.
    label
        The population's label.

    Examples
    --------
    >>> import numpy as np
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("mics:0.15")
    >>> ears = binloc.render(binloc.white_noise(0.1, 44100), head, azimuth=30)
    >>> spikes = binloc.Localizer(head, "spacemap-tiny").spikes(ears)["map"]
    >>> rates = np.bincount(spikes.neurons, minlength=spikes.size) / spikes.duration  # Hz
    >>> bool(rates.max() > 100)
    True
    >>> figure = spikes.plot("raster.png")
    """

    times: np.ndarray = field(repr=False)
    neurons: np.ndarray = field(repr=False)
    size: int
    duration: float
    label: str

    def __len__(self) -> int:
        return len(self.times)

    def to_neo(self) -> list[Any]:
        """Return a ``neo.SpikeTrain`` for each neuron, as Elephant takes them.

        It needs the ``neo`` extra.
        """
        try:
            import neo
        except ImportError as error:
            raise MissingExtraError.needed_by("Converting spikes to Neo", "neo") from error
        # Elephant's bins leave out t_stop, at which the last step's spikes lie.
        times = np.minimum(self.times, self.duration - 1e-6)
        order = np.argsort(self.neurons, kind="stable")
        trains = np.split(times[order], self.neurons[order].searchsorted(range(1, self.size)))
        return [
            neo.SpikeTrain(own, self.duration, "s", name=f"{self.label} {n}", neuron=n)
            for n, own in enumerate(trains)
        ]

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw a raster plot, or a shaded histogram if there are too many spikes for that.

        It returns the Matplotlib figure, and also saves it if a ``path`` is given.
        """
        figure, _ = new_figure(panel=(7, 3.5))
        axes, ranges = figure.axes[0], [(0, self.duration), (-0.5, self.size - 0.5)]
        if len(self) <= _MOST_DOTS:
            height = float(np.clip(150 / self.size, 0.7, 8))
            axes.plot(self.times, self.neurons, "k|", ms=height, mew=0.7, rasterized=True)
        else:
            bins = min(600, len(np.unique(self.times))), min(self.size, 300)
            *_, mesh = axes.hist2d(self.times, self.neurons, bins, range=ranges, cmap="Greys")
            figure.colorbar(mesh, ax=axes, label="spikes in a bin")
        axes.set(xlim=ranges[0], ylim=ranges[1], xlabel="time (s)", ylabel="neuron")
        axes.set_title(plain(self.label))
        if path is not None:
            save_figure(figure, path)
        return figure


class _Recorder:
    """Runs a network with a probe on every spiking population, and keeps only the spikes."""

    def __init__(
        self, network: StreamedNetwork | FedNetwork, dt: float, backend: Backend, seed: int
    ) -> None:
        self._stream, self._dt, self._steps = network.stream, dt, 0
        with network:
            spiking = [cells for cells in network.all_ensembles if cells.neuron_type.spiking]
            self._probes = {cells: nengo.Probe(cells.neurons) for cells in spiking}
        self._most = max(
            _MOST_PROBED // max(sum(cells.n_neurons for cells in spiking), 1), _FEWEST_STEPS
        )
        self._events: dict[nengo.Ensemble, list[np.ndarray]] = defaultdict(list)
        self.sim = backend.simulator(network, dt, seed)

    def run(self, inputs: np.ndarray, probes: Iterable[nengo.Probe]) -> list[np.ndarray]:
        """Take (steps, inputs), and return what these other ``probes`` read meanwhile."""
        read: dict[nengo.Probe, list[np.ndarray]] = {probe: [] for probe in probes}
        for start in range(0, len(inputs), self._most):
            self._stream.push(part := inputs[start : start + self._most])
            self.sim.run_steps(len(part))
            for cells, probe in self._probes.items():
                self._keep(cells, np.ravel(self.sim.data[probe]))
            for probe, parts in read.items():
                parts.append(np.reshape(self.sim.data[probe], (-1, probe.size_in)))
            self.sim.clear_probes()
            self._steps += len(part)
        return [np.concatenate(parts) for parts in read.values()]

    def _keep(self, cells: nengo.Ensemble, output: np.ndarray) -> None:
        fired = np.flatnonzero(output != 0)
        height = getattr(cells.neuron_type, "amplitude", 1) / self._dt
        counts = np.rint(np.abs(output[fired] / height)).astype(int)
        self._events[cells].append(np.repeat(fired + self._steps * cells.n_neurons, counts))

    def spikes(self) -> Iterator[Spikes]:
        for cells in self._probes:
            steps, neurons = np.divmod(np.concatenate(self._events.pop(cells)), cells.n_neurons)
            about = cells.n_neurons, self._steps * self._dt, str(cells.label or "population")
            yield Spikes((steps + 1) * self._dt, neurons.astype(np.int32), *about)


class _RecordedStage(FrameSession):
    """A model's second stage, whose spikes are kept."""

    def __init__(self, network: FedNetwork, recorder: _Recorder) -> None:
        self._network, self._recorder = network, recorder

    @property
    def placement(self) -> dict[str, str]:
        return {}

    def run(self, inputs: np.ndarray) -> np.ndarray:
        return self._recorder.run(inputs, [self._network.answers])[0].astype(np.float32)

    def twin(self) -> FrameSession:
        raise InputError("A stage whose spikes are recorded has no twin.")


def record_spikes(
    model: Model, backend: Backend, seed: int, recording: Recording
) -> dict[str, Spikes]:
    """By label. Populations that share a label are numbered from the second on."""
    network, recorders = model.network(seed), list[_Recorder]()

    def record(whole: StreamedNetwork | FedNetwork, dt: float, runner: Backend) -> _Recorder:
        recorders.append(_Recorder(whole, dt, runner, seed))
        stack.callback(recorders[-1].sim.close)
        return recorders[-1]

    def start(second: FrameNetwork) -> FrameSession:
        fed = FedNetwork(second)  # its few steps are quick enough on the reference simulator
        return _RecordedStage(fed, record(fed, second.dt, ReferenceBackend()))

    with ExitStack() as stack:
        streamed = StreamedNetwork(network)
        first = record(streamed, network.dt, backend)
        readout = Listener(model, start, recording.rate, Request()).readout
        for piece in pieces_of(recording, network):
            counts = (x.astype(np.float32) for x in first.run(piece, streamed.counts.values()))
            if recorders[1:]:
                readout.decode(dict(zip(streamed.counts, counts, strict=True)))
    found, seen = {}, defaultdict[str, int](int)
    for spikes in (each for recorder in recorders for each in recorder.spikes()):
        seen[spikes.label] += 1
        found[spikes.label + f" {seen[spikes.label]}" * (seen[spikes.label] > 1)] = spikes
    return found
