"""Checking input files, and writing files so that a failure never costs an earlier one."""

import os
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nengo_binloc.errors import InputError, OutputError

PathLike = str | os.PathLike[str]


def expanded(path: PathLike) -> str:
    """With the home folder in the place of a leading ``~``, unless a file has that very name."""
    return os.fspath(path) if os.path.lexists(path) else os.path.expanduser(path)  # noqa: PTH111


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, that replaces ``path`` once it is whole.

    The new file takes the permissions of the one that it replaces.
    """
    target, earlier = _target(path)
    with _beside(target, path, private=earlier is not None) as temporary:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if earlier is not None:
            _inherit(temporary, earlier)
        temporary.replace(target)


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any long work, an output that is an input or cannot be written."""
    target, earlier = _target(path)
    inputs = map(expanded, inputs)
    # Path.exists raises on a name that is too long.
    if earlier and any(os.path.exists(each) and target.samefile(each) for each in inputs):  # noqa: PTH110
        raise OutputError(f"Cannot write {path}: it is also an input. Choose another name.")
    # Only a trial finds every cause: permissions, a read-only or full disk, a quota.
    with _beside(target, path) as trial:
        trial.write_bytes(b"\0")


def _target(path: PathLike) -> tuple[Path, os.stat_result | None]:
    """The file that ``path`` leads to, and its status if it is there already."""
    target = Path(os.path.realpath(expanded(path)))
    try:
        if not target.parent.is_dir():
            folder = Path(path).parent
            raise OutputError(f"Cannot write {path}: the folder {folder} does not exist.")
        earlier = target.stat()
    except FileNotFoundError:
        return target, None
    except OSError as error:
        raise _refusal(path, error) from None
    if not stat.S_ISREG(earlier.st_mode):
        raise OutputError(f"Cannot write {path}: it is not a regular file. Name a file.")
    # The superuser may write anything, but has marked the file for a reason too.
    if not (os.access(target, os.W_OK) and earlier.st_mode & 0o222):
        raise OutputError(f"Cannot write {path}: it is read-only. Choose another name.")
    return target, earlier


@contextmanager
def _beside(target: Path, path: PathLike, private: bool = False) -> Iterator[Path]:
    """An empty file in the target's folder, which is removed afterwards if it is still there."""
    temporary = target.with_name(f".{uuid.uuid4().hex}.partial{target.suffix}")
    try:
        temporary.touch(0o600 if private else 0o666, exist_ok=False)
        yield temporary
    except OSError as error:
        raise _refusal(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _inherit(file: Path, earlier: os.stat_result) -> None:
    # Only the superuser may give a file away, and some file systems have no permissions.
    for owner in [(-1, earlier.st_gid), (earlier.st_uid, -1)] if hasattr(os, "chown") else []:
        with suppress(OSError):
            os.chown(file, *owner)
    with suppress(OSError):
        file.chmod(stat.S_IMODE(earlier.st_mode))


def _refusal(path: PathLike, error: OSError) -> OutputError:
    if isinstance(error, OutputError):
        return error
    return OutputError(f"Cannot write {path}: {error.strerror or error}.")


def check_file(path: PathLike) -> Path:
    """The file that a path names, if it is readable and has something in it."""
    path = expanded(path)
    try:
        status = os.stat(path)  # noqa: PTH116 (Path would turn "" into the current folder)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path} is a folder. Name a file in it.")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(
            f"{path} is a pipe or a device. Save its contents to a file first; `locate` and "
            "`track` also read standard input, given as -."
        )
    if not os.access(path, os.R_OK):
        raise InputError(f"Cannot read {path}: permission denied.")
    if status.st_size == 0:
        raise InputError(f"{path} is empty (0 bytes). Save or copy it again.")
    return Path(path)
