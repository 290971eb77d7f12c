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
    """A Nengo network that takes two ears' sound and puts out spike counts.

    `Model.network` returns one. It takes one time step for each sample, so simulate it with
    ``dt=network.dt``. Its connections have no synapse filter unless they are given one. It does not
    join a network that is open when it is made; use ``outer.add(network)`` for that.

    Parameters
    ----------
    label
        The network's name, as for any `nengo.Network`.
    seed
        The seed of its neurons' noise. Pass on the one that `Model.network` is given.
    frame
        The number of time steps over which spikes are counted; by default those of 10 ms.
    rate
        The time steps per second; by default 44,100. A `Localizer` resamples sound to this rate.
    microphones
        The number of dimensions of ``ears``. A model of your own always has two: for an array, a
        `Localizer` makes a copy of its network for each pair of microphones.

    Attributes
    ----------
    ears
        The Node to connect a (left, right) sound to, with ``synapse=None``.
    counters
        The Nodes that `count` has added, by name. Each puts out every neuron's spike count in the
        last whole frame.
    dt
        The time step, in seconds.
    rests_after
        The number of frames of digital silence after which nothing fires or changes, so that
        further silence need not be simulated. It is None unless you set it.
    delays_on_chip
        Whether a neuromorphic chip should make the network's delays itself, with relay neurons.

    Examples
    --------
    >>> import nengo
    >>> import nengo_binloc as binloc
    >>> with binloc.HearingNetwork("nerve") as network:
    ...     cochlea = nengo.Node(binloc.Cochlea([500, 1000], network.rate))
    ...     nerve = binloc.population(4, binloc.PhaseLocking())
    ...     _ = nengo.Connection(network.ears, cochlea)
    ...     _ = nengo.Connection(cochlea, nerve.neurons)
    ...     network.count("nerve", nerve)
    >>> network.frame, network.counters["nerve"].size_out
    (441, 4)
    """

    rate = RATE
    dt = 1 / RATE
    delays_on_chip = False  # whether a chip should make its delays itself, unless told otherwise
    rests_after: int | None = None

    def __init__(
        self,
        label: str = "model",
        seed: int | None = 0,
        frame: int | None = None,
        rate: int = RATE,
        *,
        microphones: int = 2,
    ) -> None:
        super().__init__(label=label, seed=seed, add_to_container=False)
        use_plain_defaults(self)
        self.frame, self.rate, self.dt = frame or round(rate * FRAME / RATE), rate, 1 / rate
        self.counters: dict[str, nengo.Node] = {}
        with self:
            self.ears = nengo.Node(size_in=microphones, label="ears")

    def count(self, name: str, ensemble: nengo.Ensemble) -> None:
        """Add a counter of each neuron's spikes in each frame, for an ``ensemble``.

        `Model.evidence` gets the counts under ``name``.
        """
        counter = SpikeCounter(ensemble.n_neurons, self.frame * self.dt)
        with self:
            self.counters[name] = nengo.Node(counter, label=f"{name} counts")
            nengo.Connection(ensemble.neurons, self.counters[name])
