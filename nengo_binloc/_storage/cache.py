"""A small disk cache of arrays. Whatever goes wrong with it costs time and nothing else."""

import hashlib
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
import platformdirs

from nengo_binloc import __version__
from nengo_binloc._storage.files import atomic_path

Arrays = dict[str, np.ndarray]
KeyPart = bytes | str | np.ndarray | float | int

MOST_BYTES = 2**30  # in all; the entries used longest ago go first
_NAMES = "__names__"


def cached(kind: str, key_parts: Iterable[KeyPart], compute: Callable[[], Arrays]) -> Arrays:
    """The result of ``compute()``, from disk if ``kind`` and ``key_parts`` were seen before.

    ``key_parts`` must hold everything that the result depends on, by content and not by name.
    """
    path = _folder() / f"{kind}-{_digest([__version__, kind, *key_parts])}.npz"
    # A damaged archive raises nearly anything, and the answer is always to compute again.
    with suppress(Exception):
        return load_arrays(path)
    arrays = compute()
    if sum(np.asarray(array).nbytes for array in arrays.values()) <= MOST_BYTES // 4:
        with suppress(OSError):
            store_arrays(path, arrays)
            _prune(path.parent)
    return arrays


def _folder() -> Path:
    return Path(os.environ.get("BINLOC_CACHE") or platformdirs.user_cache_dir("nengo_binloc"))


def _digest(parts: Iterable[KeyPart]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            tag, content = f"{part.dtype.str}{part.shape}", part.tobytes()
        else:
            tag, content = type(part).__name__, part if isinstance(part, bytes) else _bytes(part)
        # The length keeps ("ab", "c") apart from ("a", "bc").
        digest.update(f"{tag}:{len(content)}:".encode())
        digest.update(content)
    return digest.hexdigest()


def _bytes(value: object) -> bytes:
    return repr(value).encode()


def load_arrays(path: Path) -> Arrays:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        arrays = {name: archive[name] for name in archive[_NAMES].tolist()}
    with suppress(OSError):
        os.utime(path)
    return arrays


def store_arrays(path: Path, arrays: Arrays) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    # A zip file's checksums cover its contents but not its list of names, so keep our own.
    contents: dict = {**arrays, _NAMES: np.array(list(arrays), dtype=str)}
    with atomic_path(path) as temporary:
        np.savez(temporary, **contents)


def _prune(folder: Path) -> None:
    # BINLOC_CACHE may name a folder that holds other things: touch only what `cached` named.
    entries = [(path.stat(), path) for path in folder.glob(f"*-{'[0-9a-f]' * 64}.npz")]
    total = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        total += status.st_size
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)
