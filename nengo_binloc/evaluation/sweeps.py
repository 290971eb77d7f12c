"""Many independent jobs, on all cores or on a Dask cluster, resuming after an interruption."""

import dataclasses
import functools
import hashlib
import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from nengo_binloc import __version__
from nengo_binloc._storage.cache import Arrays, load_arrays, store_arrays
from nengo_binloc._storage.files import expanded
from nengo_binloc.errors import BackendError, InputError, MissingExtraError

Job = Callable[[Any], Mapping[str, Any]]
Progress = Callable[[str, int, int], None]  # what is being done, how many are done, and of how many
Finished = Iterator[tuple[int, Arrays]]

_CONNECT_WITHIN = 10  # s
_LOST_WORKER = (
    "A worker was lost, perhaps for lack of memory. The same command resumes; "
    "with NUMBA_NUM_THREADS=1 and no --scheduler, it does one job at a time."
)


def sweep(
    function: Job,
    jobs: Iterable[Any],
    *,
    checkpoints: Path | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Arrays]:
    """``[function(job) for job in jobs]``, in parallel; each result is a dict of arrays.

    ``function`` is defined at the top of a module, or is a `functools.partial` of such a one. It
    must depend on its arguments alone, seeds included: a result in the folder ``checkpoints`` is
    used again exactly when the function and the contents of its arguments are the same.
    """
    jobs, paths = list(jobs), []
    results: dict[int, Arrays] = {}
    if checkpoints is not None:
        common = fingerprint((__version__, function))
        paths = [checkpoints / f"{fingerprint((common, job))}.npz" for job in jobs]
    for index, path in enumerate(paths):
        with suppress(Exception):  # missing or damaged: do the job again
            results[index] = load_arrays(path)
    report = progress or (lambda done, total: None)
    report(len(results), len(jobs))
    pending = {index: job for index, job in enumerate(jobs) if index not in results}
    if pending:
        start = functools.partial(_on_cluster, scheduler) if scheduler else _on_cores
        with closing(start(function, pending)) as finished:  # type: ignore[type-var]
            for index, arrays in finished:
                if paths:
                    store_arrays(paths[index], arrays)
                results[index] = arrays
                report(len(results), len(jobs))
    return [results[index] for index in range(len(jobs))]


def fingerprint(value: object) -> str:
    """A digest of the contents of arrays, plain values, dataclasses, files and functions."""
    digest = hashlib.sha256(type(value).__qualname__.encode())
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        digest.update(f"{value.dtype.str}{value.shape}".encode() + value.tobytes())
    elif isinstance(value, os.PathLike):
        with Path(expanded(value)).open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    elif value is None or isinstance(value, str | bytes | int | float | range | np.generic):
        digest.update(repr(value).encode())
    else:
        for part in _parts(value):
            digest.update(fingerprint(part).encode())
    return digest.hexdigest()


def _parts(value: object) -> Iterable[object]:
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if (inspect.isfunction(value) or inspect.isclass(value)) and "<" not in value.__qualname__:
        with suppress(OSError, TypeError):
            return value.__module__, value.__qualname__, inspect.getsource(value)
        return value.__module__, value.__qualname__
    raise TypeError(
        f"Cannot tell whether {value!r} has changed. Give a job arrays, plain values, "
        "dataclasses, paths of files, and functions defined at the top of a module."
    )


def _work(function: Job, index: int, job: Any) -> tuple[int, Arrays]:
    arrays = {name: np.asarray(value) for name, value in function(job).items()}
    if any(array.dtype.hasobject for array in arrays.values()):
        raise TypeError("A job must return numbers, text and arrays of them; use NaN for None.")
    return index, arrays


def _on_cores(function: Job, jobs: Mapping[int, Any]) -> Finished:
    import joblib

    from nengo_binloc._kernels.threads import thread_count

    workers = min(thread_count(None), joblib.cpu_count(), len(jobs))
    if workers == 1:
        yield from (_work(function, index, job) for index, job in jobs.items())
        return
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        # No memory maps: they are read-only, and Numba would compile its kernels again for them.
        parallel = joblib.Parallel(
            workers, return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
        finished = parallel(joblib.delayed(_work)(function, *item) for item in jobs.items())
    try:
        yield from finished
    except BrokenExecutor as error:
        raise BackendError(_LOST_WORKER) from error


def connect(scheduler: str) -> Any:
    """A client of the Dask cluster at this address, once it has a worker."""
    try:
        from distributed import Client
    except ImportError as error:
        raise MissingExtraError.needed_by("--scheduler", "dask") from error
    with ExitStack() as on_failure:
        try:
            client = Client(scheduler, timeout=_CONNECT_WITHIN, set_as_default=False)
            on_failure.callback(client.close)
            client.wait_for_workers(1, timeout=_CONNECT_WITHIN)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask cluster with a worker answers at {scheduler} ({error}). "
                "Start one with `dask scheduler` and `dask worker ADDRESS`."
            ) from error
        on_failure.pop_all()
    return client


def _on_cluster(scheduler: str, function: Job, jobs: Mapping[int, Any]) -> Finished:
    with closing(connect(scheduler)) as client:
        from distributed import KilledWorker, as_completed

        # Partials are opaque to Dask, which would take tuples and dataclasses apart.
        [shared] = client.scatter([functools.partial(_work_alone, function)], hash=False)
        futures = [
            client.submit(functools.partial(_call, index, job), shared, pure=False)
            for index, job in jobs.items()
        ]
        try:
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
        except (KilledWorker, CancelledError) as error:
            raise BackendError(_LOST_WORKER) from error


def _call(index: int, job: Any, work: Callable[..., tuple[int, Arrays]]) -> tuple[int, Arrays]:
    return work(index, job)


def _work_alone(function: Job, index: int, job: Any) -> tuple[int, Arrays]:
    """As `_work`, with one engine thread: the cluster already runs a job on each core."""
    import numba

    numba.config.NUMBA_NUM_THREADS = 1  # type: ignore[attr-defined]
    return _work(function, index, job)
