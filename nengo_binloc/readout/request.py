"""What a user asks of one recording or stream."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nengo_binloc.errors import InputError

Sources = int | Literal["auto"]
_MOST_SOURCES = 5  # that are sought when their number is left open


@dataclass(frozen=True)
class Request:
    """The keywords of `Localizer.locate` and `Localizer.track` that say what to listen for."""

    sources: Sources = 1  # at most, or as many as are heard
    voice: bool = False  # speech alone
    as_recorded: bool = False  # no microphone fault is compensated
    smoothing: bool = True  # a stream's earlier windows count in each answer

    def __post_init__(self) -> None:
        if not isinstance(self.most, int | np.integer) or self.most < 1:
            raise InputError(
                f"The number of sources must be 1 or more, or 'auto', not {self.sources!r}."
            )

    @property
    def most(self) -> int:
        """The number of sources that are reported, at most."""
        return _MOST_SOURCES if self.sources == "auto" else self.sources
