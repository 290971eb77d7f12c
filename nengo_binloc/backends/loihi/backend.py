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
    """Intel's Loihi, through NengoLoihi. Every population that takes spikes runs on the chip.

    Parameters
    ----------
    target
        ``"sim"`` for the emulator, ``"loihi"`` for a board.
    chips
        How many the board has. The emulator keeps to them too.
    delays
        How the encoders' spikes are delayed: in lines on the ``"host"``, or by ``"relays"``,
        neurons on the chip, which take more cores but far fewer spikes from the host.
        ``spacemap`` always has relays.
    host
        Labels of populations to keep on the host, with all that comes before them.
    """

    name = "loihi"
    supports = (
        "on the chip, NoisyLIF and CoincidenceDetector neurons with fixed weights, delays, and "
        "SquarePulse or Lowpass synapses; on the host, anything before or after them"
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
        partition_network(network, dt, self.host)

    def simulator(self, network: nengo.Network, dt: float, seed: int = 0) -> SplitSimulator:
        from nengo_binloc.backends.loihi.simulator import LoihiSimulator

        return LoihiSimulator(network, dt, seed, self.target, self.chips, self.delays, self.host)

    def open(self, network: HearingNetwork, seed: int = 0) -> Session:
        return SimulatorSession(self, network, seed)
