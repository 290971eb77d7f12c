"""Finding the measured data, and saying how to get what is missing."""

import os
from collections.abc import Sequence
from pathlib import Path

import platformdirs

from nengo_binloc._storage.files import PathLike, expanded
from nengo_binloc.datasets.catalogue import set_of, sources_of
from nengo_binloc.errors import InputError

DOWNLOADS = ".{}.downloads"  # the folder that is there as long as a set is incomplete


class MissingDataError(InputError):
    """Measured data that are not in the data folder."""


def data_folder() -> Path:
    """The one that ``BINLOC_DATA`` names, or else the user's own. It need not exist."""
    named = os.environ.get("BINLOC_DATA")
    return Path(expanded(named) if named else platformdirs.user_data_dir("nengo_binloc"))


def find(path: str, folder: PathLike | None = None) -> Path:
    """A file or a folder, by its ``path`` in the data ``folder``. Nothing is downloaded."""
    return find_all([path], folder)[0]


def find_all(paths: Sequence[str], folder: PathLike | None = None) -> list[Path]:
    """As `find`, with one message for all that are missing."""
    root = data_folder() if folder is None else Path(expanded(folder))
    if root != data_folder() and not root.is_dir():
        raise InputError(
            f"Cannot read the folder {root}. Give one that `binloc data fetch` filled."
        )
    if lacking := [path for path in paths if not is_there(path, root)]:
        elsewhere = root != data_folder() and any(map(can_fetch, lacking))
        where = " That fills the folder that BINLOC_DATA names." * elsewhere
        more = " and more" * (len(lacking) > 1)
        raise MissingDataError(f"{root} lacks {lacking[0]}{more}. {how_to_get(*lacking)}{where}")
    return [root / path for path in paths]


def is_there(path: str, root: Path) -> bool:
    """Whether it is in the folder, and the download of its set is complete."""
    return (root / path).exists() and not (root / DOWNLOADS.format(set_of(path))).exists()


def can_fetch(path: str) -> bool:
    """Whether a source is known for a path in the data folder."""
    return bool(sources_of(set_of(path) or ""))


def how_to_get(*paths: str) -> str:
    """Sentences that name the command, and the sets that it cannot download."""
    known, unknown = (
        dict.fromkeys(set_of(path) or path for path in paths if can_fetch(path) == own)
        for own in (True, False)
    )
    advice = [f"Download with `binloc data fetch {' '.join(known)}`."] * bool(known)
    return " ".join(advice + [f"No source is known for the set {name}." for name in unknown])
