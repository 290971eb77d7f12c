"""Downloading a set with pooch. Its files are laid out only when all have come and are right."""

import shutil
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

from nengo_binloc._storage.files import atomic_path
from nengo_binloc.datasets.catalogue import Source, sources_of
from nengo_binloc.datasets.conversions import CONVERSIONS
from nengo_binloc.datasets.folder import DOWNLOADS
from nengo_binloc.errors import InputError

_PATIENCE = 30  # s without a byte from the server


def missing(name: str, folder: Path) -> list[Source]:
    """Those of a set's files that are not in the ``folder``, or do not have the right hash."""
    import pooch

    def is_there(source: Source) -> bool:
        path, converted = folder / source.file, source.conversion != "copy"
        return path.is_file() and (converted or pooch.file_hash(str(path)) == source.sha256)

    return [source for source in sources_of(name) if not is_there(source)]


def fetch(name: str, folder: Path, progress: Callable[[float], None], mirror: str | None) -> int:
    """Get what is `missing`, and return how many files that was.

    A ``mirror`` takes the place of every address's scheme and host.
    """
    import pooch

    pooch.get_logger().setLevel("WARNING")
    wanted, waiting = missing(name, folder), folder / DOWNLOADS.format(name)
    addresses = {source.sha256: source.address for source in wanted}
    for number, (sha256, address) in enumerate(addresses.items()):
        address = mirror.rstrip("/") + urlsplit(address).path if mirror else address
        bar = _Bar(progress, number, len(addresses))
        downloader = pooch.HTTPDownloader(progressbar=bar, chunk_size=2**16, timeout=_PATIENCE)
        try:
            pooch.retrieve(address, sha256, sha256, waiting, downloader=downloader)
        except (OSError, ValueError) as error:
            cause = "what came has another hash" if type(error) is ValueError else _cause(error)
            raise InputError(
                f"Cannot fetch {name} from {address}: {cause}. "
                "Run the command again to go on from there."
            ) from error
    for source in wanted:
        (path := folder / source.file).parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as temporary:
            CONVERSIONS[source.conversion](waiting / source.sha256, path.stem, temporary)
    shutil.rmtree(waiting, ignore_errors=True)
    return len(wanted)


def _cause(error: Exception) -> str:
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answers {response.status_code} {response.reason}"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'the data folder'}: {error.strerror}"
    return f"the connection failed ({type(error).__name__})"


class _Bar:
    """What pooch takes for a progress bar, for one of so many files."""

    def __init__(self, progress: Callable[[float], None], number: int, files: int) -> None:
        self._progress, self._number, self._files = progress, number, files
        self.total = self._done = 0

    def update(self, size: int) -> None:
        self._done += size
        self._progress((self._number + min(self._done / (self.total or 2**30), 1)) / self._files)

    def reset(self) -> None:
        self._done = 0

    close = reset
