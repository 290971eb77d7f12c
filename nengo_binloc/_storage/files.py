"""Writing files so that a failure never costs an earlier output or an input."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nengo_binloc.errors import OutputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, that replaces ``path`` once it is whole."""
    target = Path(os.path.realpath(path))
    check_output(path)
    temporary = target.with_name(f".{uuid.uuid4().hex}.partial{target.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any long work, an output that is an input or has nowhere to go."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise OutputError(f"Cannot write {path}: the folder {Path(path).parent} does not exist.")
    if not target.exists():
        return
    if not target.is_file():
        raise OutputError(f"Cannot write {path}: it is not a regular file. Name a file.")
    if any(Path(source).exists() and target.samefile(source) for source in inputs):
        raise OutputError(f"Cannot write {path}: it is also an input. Choose another name.")
