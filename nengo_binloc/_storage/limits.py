"""Limits on the size of inputs, checked before anything large is allocated."""

from dataclasses import dataclass

from nengo_binloc.errors import LimitError


@dataclass(frozen=True)
class Limit:
    """The most of something that is accepted, and what to change when there is more."""

    most: int
    unit: str
    way_out: str

    def check(self, amount: float, subject: str) -> None:
        """Refuse ``subject`` if it has more than the limit."""
        if amount > self.most:
            raise LimitError(
                f"{subject} has {amount:,.0f} {self.unit}; the limit is {self.most:,}. "
                f"{self.way_out}"
            )


CHANNELS = Limit(1024, "cochlear channels", "Lower --channels.")
DIRECTIONS = Limit(50_000, "directions", "Give --head a set with fewer directions.")
PAIRS = Limit(4_000_000, "pairs of a channel and a direction", "Lower --channels.")
RESPONSE_LENGTH = Limit(262_144, "samples per response", "Give --head shorter responses.")
HEAD_SAMPLES = Limit(200_000_000, "samples in all", "Give --head a smaller set.")
SAMPLE_RATE = Limit(768_000, "samples a second", "Resample it, or correct --rate or --head-rate.")
NEURONS = Limit(5_000_000, "neurons", "Lower --channels, or give --head fewer directions.")
SYNAPSES = Limit(20_000_000, "synapses", NEURONS.way_out)
MODEL_BYTES = Limit(2**30, "bytes when unpacked", "Give --model a file with fewer --channels.")
