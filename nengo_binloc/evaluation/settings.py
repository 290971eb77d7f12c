"""The settings of a reproduction, which can be checked before anything slow is imported."""

import os
from dataclasses import dataclass

from nengo_binloc.errors import SettingsError
from nengo_binloc.localizer.registry import Paper


@dataclass(frozen=True)
class Settings:
    """The options of ``binloc reproduce``. Paths are kept as text.

    Attributes
    ----------
    quick
        Fewer trials, and provisional verdicts.
    heads
        What `load_head` takes; with none, the built-in head.
    sounds
        Folders of sounds; with none, synthetic ones.
    scheduler
        The address of a Dask scheduler; with none, this machine's cores.
    gains
        A table of each ear's gain by azimuth and frequency, in place of a head.
    head_rate, mirror_head
        `load_head`'s ``rate`` and ``mirror``.
    """

    quick: bool = False
    heads: tuple[str, ...] = ()
    sounds: tuple[str, ...] = ()
    seed: int = 0
    scheduler: str | None = None
    gains: str | None = None
    head_rate: float | None = None
    mirror_head: bool = False

    def __post_init__(self) -> None:
        for name in ("heads", "sounds"):
            given = getattr(self, name)
            paths = [given] if isinstance(given, str | os.PathLike) else given
            object.__setattr__(self, name, tuple(map(os.fspath, paths)))
        if self.gains is not None:
            object.__setattr__(self, "gains", os.fspath(self.gains))
        if not 0 <= self.seed < 2**31 - 1:
            raise SettingsError(f"The seed {self.seed} is out of range. Give 0 to {2**31 - 2}.")
        if self.gains and self.heads:
            raise SettingsError("--gains takes the place of --head. Give one of the two.")
        if (self.head_rate is not None or self.mirror_head) and not self.heads:
            raise SettingsError("--head-rate and --mirror-head correct a --head. Give one.")


def check_settings(paper: Paper, settings: Settings) -> None:
    """Refuse a setting that would have no effect on this paper."""
    for option, given, used in [
        ("--head", settings.heads, paper.heads),
        ("--sounds", settings.sounds, paper.sounds),
        ("--gains", settings.gains, paper.gains),
    ]:
        if given and not used:
            raise SettingsError(f"{paper.name} has no use for {option}. Leave it out.")
    if len(settings.heads) > paper.heads:
        raise SettingsError(
            f"{paper.name} takes at most {paper.heads} --head, not {len(settings.heads)}."
        )
