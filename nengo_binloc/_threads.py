"""Sharing a list of jobs between cores. The kernels release the GIL, so threads suffice."""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numba

Span = tuple[int, int]

# Waking a thread takes about as long as this many neuron-steps or filter-samples.
_WORTH_A_THREAD = 100_000


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process: a forked child inherits the object but not its threads."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix=f"binloc-{process}")


def thread_count(threads: int | None) -> int:
    """``threads``, or by default all cores that ``NUMBA_NUM_THREADS`` allows."""
    return threads or numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


def spans(size: int, parts: int, multiple: int = 1, most: int | None = None) -> list[Span]:
    """Cut ``range(size)`` into ``parts`` spans, or more to keep each within about ``most``."""
    if most is not None:
        parts *= -(-size // (most * parts))
    length = max(1, -(-size // (parts * multiple))) * multiple
    return [(start, min(start + length, size)) for start in range(0, size, length)]


def share(job: Callable[[int, int], None], parts: Sequence[Span], threads: int, work: int) -> None:
    """Call ``job(start, stop)`` for each part; ``work`` is the rough number of operations."""
    remaining = iter(parts)

    def take() -> None:
        for start, stop in remaining:
            job(start, stop)

    extra = min(threads, len(parts), work // _WORTH_A_THREAD) - 1
    helpers = [_pool(os.getpid()).submit(take) for _ in range(extra)]
    try:
        take()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()
