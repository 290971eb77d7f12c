"""The ``loihi`` back end. NengoLoihi is imported when one is made, not before."""

from collections.abc import Collection
from typing import Self

import nengo

from nengo_binloc.backends.host import SimulatorSession
from nengo_binloc.backends.loihi.lowering import check_delays
from nengo_binloc.backends.loihi.partition import partition_network
from nengo_binloc.backends.protocol import Backend, Session
from nengo_binloc.backends.split import SplitSimulator
from nengo_binloc.errors import InputError
from nengo_binloc.spiking.hearing import HearingNetwork


class LoihiBackend(Backend):
    """The ``loihi`` back end, for Intel's Loihi chip or its emulator, through NengoLoihi.

    Every population that receives spikes runs on the chip, in its integer arithmetic. The host runs
    the cochlea and the encoders, which turn sound into spikes. It needs the ``loihi`` extra. It is
    tested on the emulator, and has not been run on a chip.

    On the emulator, `STDP` and `ReSuMe` run in the arithmetic of Loihi's learning engine. The
    simulator's ``rules[connection].rule`` is then the rule as it was rounded, and its
    ``weights(connection)`` returns what has been learned.

    Parameters
    ----------
    target
        ``"sim"`` for the emulator, or ``"loihi"`` for a board, which also needs Intel's NxSDK.
    chips
        The number of chips on the board. A network must fit on them in the emulator too.
    delays
        How the encoders' spikes are delayed: by delay lines on the ``"host"``, or by ``"relays"``,
        which are chains of neurons on the chip. Relays take more cores, but far fewer spikes from
        the host. The map models always use relays.
    host
        The labels of populations to keep on the host, together with all that comes before them.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("mics:0.15")
    >>> ears = binloc.render(binloc.white_noise(0.1, 44100), head, azimuth=30)
    >>> backend = binloc.LoihiBackend(target="sim")  # doctest: +SKIP
    >>> localizer = binloc.Localizer(head, "spacemap-tiny", backend)  # doctest: +SKIP
    >>> round(localizer.locate(ears).sources[0].lateral, -1)  # doctest: +SKIP
    30.0
    """

    name = "loihi"
    supports = (
        "on the chip, leaky integrate-and-fire neurons with delays, SquarePulse or Lowpass "
        "synapses, and on the emulator STDP and ReSuMe; on the host, anything before or after them"
    )

    def __init__(
        self, target: str = "sim", chips: int = 1, delays: str = "host", host: Collection[str] = ()
    ) -> None:
        from nengo_binloc.backends.loihi.board import check_target

        check_target(target)
        check_delays(delays)
        if chips < 1:
            raise InputError(f"Loihi's chips must be at least 1, not {chips}.")
        self.target, self.chips, self.delays = target, chips, delays
        self.host = (host,) if isinstance(host, str) else tuple(host)

    @classmethod
    def on_device(cls, device: str) -> Self:
        return cls(device)

    def check(self, network: nengo.Network, dt: float) -> None:
        partition_network(network, dt, self.host, self.target)

    def simulator(self, network: nengo.Network, dt: float, seed: int = 0) -> SplitSimulator:
        from nengo_binloc.backends.loihi.simulator import LoihiSimulator

        return LoihiSimulator(network, dt, seed, self.target, self.chips, self.delays, self.host)

    def open(self, network: HearingNetwork, seed: int = 0) -> Session:
        return SimulatorSession(self, network, seed)
