"""The papers by name, and the settings that each one takes. None is imported until it is run."""

import os
from dataclasses import dataclass

from nengo_binloc.errors import SettingsError


@dataclass(frozen=True)
class Settings:
    """The options of ``binloc reproduce``. Paths are kept as text.

    Attributes
    ----------
    quick
        Fewer trials, for a run of a few minutes.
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


@dataclass(frozen=True)
class Paper:
    """A paper, whose ``module`` has a function ``experiments(run)``, and the data that it takes."""

    name: str
    module: str
    heads: int = 1  # at most
    sounds: bool = True
    gains: bool = False

    def check(self, settings: Settings) -> None:
        """Refuse a setting that would have no effect."""
        for option, given, used in [
            ("--head", settings.heads, self.heads),
            ("--sounds", settings.sounds, self.sounds),
            ("--gains", settings.gains, self.gains),
        ]:
            if given and not used:
                raise SettingsError(f"{self.name} has no use for {option}. Leave it out.")
        if len(settings.heads) > self.heads:
            raise SettingsError(
                f"{self.name} takes at most {self.heads} --head, not {len(settings.heads)}."
            )


PAPERS = {
    paper.name: paper
    for paper in [
        Paper("goodman-brette-2010", f"{__package__}.goodman_brette_2010", heads=2),
        Paper("goodman-brette-2010-learning", f"{__package__}.goodman_brette_2010_learning"),
        Paper("liu-2008", f"{__package__}.liu_2008"),
        Paper("fontaine-brette-2011", f"{__package__}.fontaine_brette_2011", heads=0),
        Paper("wall-2012", f"{__package__}.wall_2012", sounds=False, gains=True),
    ]
}


def paper_named(name: str) -> Paper:
    """The paper of this name."""
    if name not in PAPERS:
        raise SettingsError(f"There is no paper called {name!r}. Choose from: {', '.join(PAPERS)}.")
    return PAPERS[name]
