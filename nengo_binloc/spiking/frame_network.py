"""A model's second stage: a network that takes one step for each frame of spike counts."""

import nengo

from nengo_binloc.spiking.hearing import FRAME, RATE, use_plain_defaults


class FrameNetwork(nengo.Network):
    """A network with a step of one frame, 10 ms. Simulate it with ``dt=network.dt``.

    It does not join a network that is open when it is made; use ``outer.add(network)``.

    Attributes
    ----------
    input
        The Node to connect each frame's ``size_in`` numbers to, with ``synapse=None``.
    output
        The Node that holds its ``size_out`` answers to them.
    """

    dt = FRAME / RATE

    def __init__(self, label: str, size_in: int, size_out: int, seed: int | None = 0) -> None:
        super().__init__(label=label, seed=seed, add_to_container=False)
        use_plain_defaults(self)
        with self:
            self.input = nengo.Node(size_in=size_in, label="input")
            self.output = nengo.Node(size_in=size_out, label="output")
