"""Sharing work between cores. The kernels release the GIL, so threads suffice."""

import functools
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numba
import threadpoolctl

Span = tuple[int, int]
T = TypeVar("T")

# Waking a thread takes about as long as this many neuron-steps or filter-samples.
_WORTH_A_THREAD = 250_000
_this_thread = threading.local()
_blas_setting = threading.RLock()  # the limit is the whole process's


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process: a forked child inherits the object but not its threads."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix=f"binloc-{process}")


@functools.cache
def _blas() -> threadpoolctl.ThreadpoolController:
    return threadpoolctl.ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep matrix products on this thread: BLAS's would go on spinning on the engine's cores."""
    with _blas_setting, _blas().limit(limits=1):
        yield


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
    remaining = reversed(parts)  # the highest channels come last, and spike most

    def take() -> None:
        for start, stop in remaining:
            job(start, stop)

    others_busy = getattr(_this_thread, "in_pipeline", False)
    _together(take, 1 if others_busy else min(threads, len(parts), work // _WORTH_A_THREAD))


def pipeline(stages: Sequence[Callable[[T], None]], items: Iterable[T], threads: int) -> None:
    """Pass every item through all the stages. Each stage sees one item at a time, in order.

    A thread stays with its item, whose data is then in that core's cache, and follows the thread
    with the item before.
    """
    numbered, turns, failed = enumerate(items), [0] * len(stages), False
    changed = threading.Condition()

    def carry(number: int, item: T) -> None:
        for index, stage in enumerate(stages):
            with changed:
                while turns[index] != number and not failed:
                    changed.wait()
            if failed:
                return
            stage(item)
            with changed:
                turns[index] += 1
                changed.notify_all()

    def take() -> None:
        nonlocal failed
        _this_thread.in_pipeline = threads > 1
        try:
            while not failed:
                with changed:
                    job = next(numbered, None)
                if job is None:
                    return
                carry(*job)
        except BaseException:
            with changed:
                failed = True
                changed.notify_all()
            raise
        finally:
            _this_thread.in_pipeline = False

    _together(take, threads)


def _together(task: Callable[[], None], threads: int) -> None:
    """Run ``task`` here and on other threads. This one alone must be able to finish the work."""
    helpers = [_pool(os.getpid()).submit(task) for _ in range(threads - 1)]
    try:
        task()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()
