"""Parsing a file in a process of its own: damage can hang or crash the HDF5 and MAT readers."""

import faulthandler
import hashlib
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from nengo_binloc.errors import BinlocError, InputError

_LEAST_TIME = 4.0  # s of processor time
_SLOWEST_PARSING = 4e6  # bytes a second, which a larger file adds to that
_WAITING = 20  # times as long on the clock, for a busy machine or a slow disk


def fingerprint(path: Path) -> bytes:
    """A file's contents, as a key for the cache."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def parse_apart(parse: Callable[[Path], dict], path: Path) -> dict:
    """``parse(path)``, for a function at the top of a module; its `BinlocError` is raised here."""
    seconds = _LEAST_TIME + path.stat().st_size / _SLOWEST_PARSING
    words = [f"{parse.__module__}:{parse.__name__}", str(seconds), str(path)]
    settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    try:
        answer = subprocess.run(
            [sys.executable, "-P", "-m", __name__, *words],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=os.environ | settings,
            timeout=_WAITING * seconds,
            check=True,
        )
    except subprocess.SubprocessError as error:
        last_words = (getattr(error, "stderr", None) or b"").decode(errors="replace").splitlines()
        detail = f" ({last_words[-1].strip()})" if last_words else ""
        raise InputError(
            f"{path} seems damaged: its reader crashed or did not finish{detail}. "
            "Copy or export it again."
        ) from error
    result = pickle.loads(answer.stdout)
    if isinstance(result, BinlocError):
        raise result
    return result


def _answer(parser: str, seconds: str, path: str) -> None:
    parse = pkgutil.resolve_name(parser)
    with os.fdopen(os.dup(1), "wb") as channel:
        os.dup2(2, 1)  # whatever a library prints must not mix with the answer
        # Either ends the process, even inside a library's loop.
        if hasattr(signal, "setitimer"):
            signal.setitimer(signal.ITIMER_PROF, float(seconds))
        else:
            faulthandler.dump_traceback_later(2 * float(seconds), exit=True)
        try:
            result = parse(Path(path))
        except BinlocError as error:
            result = error
        pickle.dump(result, channel)


if __name__ == "__main__":
    _answer(*sys.argv[1:])
