"""How long a gate is trained."""

from collections.abc import Callable
from dataclasses import dataclass

BUILT_IN = "built-in"
Progress = Callable[[str, float], None]  # a stage, and the share of it that is done


@dataclass(frozen=True)
class Schedule:
    """So many ``scenes`` are drawn, and each is seen about ``epochs`` times.

    Training continues from the gate in the file ``start``, or `BUILT_IN`, if one is given.
    """

    scenes: int
    epochs: float
    seed: int = 0
    start: str | None = None
