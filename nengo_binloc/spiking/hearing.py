"""What the localizing networks share: two ears in, spike counts out."""

import nengo

from nengo_binloc.spiking.processes import SpikeCounter

RATE = 44100  # Hz; heads and recordings are resampled to it
FRAME = 441  # steps per count: 10 ms


def use_plain_defaults(network: nengo.Network) -> None:
    """No filters, noise or learning unless asked for, whatever an enclosing network has set."""
    network.config[nengo.Connection].update({"synapse": None, "learning_rule_type": None})
    network.config[nengo.Ensemble].noise = None
    network.config[nengo.Probe].synapse = None


class HearingNetwork(nengo.Network):
    """A network that hears at 44.1 kHz, or another ``rate``. Simulate it with ``dt=network.dt``.

    Connections in it have no synapse filter unless they are given one. It does not join a
    network that is open when it is made; use ``outer.add(network)``.

    Parameters
    ----------
    label
        As for any `nengo.Network`.
    seed
        Of its neurons' noise. Pass on the one that `Model.network` is given.
    frame
        Steps per frame; by default those of 10 ms.
    rate
        Steps per second. Sound is resampled to it.

    Attributes
    ----------
    ears
        The Node to connect a (left, right) sound to, with ``synapse=None``.
    counters
        Nodes by name, whose output is each neuron's spike count in the last whole frame.
    rests_after
        The frames of digital silence after which nothing fires and nothing more changes, so that
        further silence need not be simulated; None if there is no such time.
    """

    rate = RATE
    dt = 1 / RATE
    delays_on_chip = False  # whether a chip should make its delays itself, unless told otherwise
    rests_after: int | None = None

    def __init__(
        self, label: str = "model", seed: int | None = 0, frame: int | None = None, rate: int = RATE
    ) -> None:
        super().__init__(label=label, seed=seed, add_to_container=False)
        use_plain_defaults(self)
        self.frame, self.rate, self.dt = frame or round(rate * FRAME / RATE), rate, 1 / rate
        self.counters: dict[str, nengo.Node] = {}
        with self:
            self.ears = nengo.Node(size_in=2, label="ears")

    def count(self, name: str, ensemble: nengo.Ensemble) -> None:
        """Count each neuron's spikes in each frame. `Model.evidence` gets them by ``name``."""
        counter = SpikeCounter(ensemble.n_neurons, self.frame * self.dt)
        with self:
            self.counters[name] = nengo.Node(counter, label=f"{name} counts")
            nengo.Connection(ensemble.neurons, self.counters[name])
