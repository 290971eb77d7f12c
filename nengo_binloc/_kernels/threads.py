"""Sharing work between cores. The kernels release the GIL, so threads suffice."""

import functools
import itertools
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numba
import threadpoolctl

from nengo_binloc._kernels.forking import Lock

Span = tuple[int, int]
T = TypeVar("T")
U = TypeVar("U")

# Waking a thread takes about as long as this many neuron-steps or filter-samples.
_WORTH_A_THREAD = 750_000
_this_thread = threading.local()
_blas_setting = Lock()  # the limit is the whole process's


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


def usable(threads: int) -> int:
    """``threads``; or 1 on a thread that has been given its share of some larger work."""
    return 1 if getattr(_this_thread, "one_of_several", False) else threads


def share(job: Callable[[int, int], None], parts: Sequence[Span], threads: int, work: int) -> None:
    """Call ``job(start, stop)`` for each part; ``work`` is the rough number of operations."""
    remaining = reversed(parts)  # the highest channels come last, and spike most

    def take() -> None:
        for start, stop in remaining:
            job(start, stop)

    threads = min(usable(threads), len(parts), work // _WORTH_A_THREAD)
    if threads <= 1:
        return take()
    helpers = [_pool(os.getpid()).submit(take) for _ in range(threads - 1)]
    try:
        return take()  # this thread alone must be able to finish the work
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def in_order(
    task: Callable[[T], U],
    items: Iterable[T],
    threads: int,
    ahead: int = 0,
    cancel: Callable[[], None] = lambda: None,
) -> Generator[U, None, None]:
    """`map` on so many threads. The caller's is one of them, whenever it would have to wait.

    So many more items are taken ``ahead``, so that a long task or a busy caller holds up no thread.
    At the end, or on an error, it calls ``cancel`` and waits for the tasks that have started.
    """
    items = iter(items)
    first = list(itertools.islice(items, 2 * (usable(threads) > 1)))
    if len(first) < 2:
        yield from map(task, itertools.chain(first, items))
        return
    pool, taken = ThreadPoolExecutor(threads - 1, "binloc"), deque[tuple[Future[U], T]]()

    def run(item: T) -> U:
        _this_thread.one_of_several = True
        try:
            return task(item)
        finally:
            _this_thread.one_of_several = False

    def oldest() -> U:
        for index, (future, item) in enumerate(list(taken)):
            if not taken[0][0].done() and future.cancel():
                taken[index] = _done_now(run, item), item
        return taken.popleft()[0].result()

    try:
        for item in itertools.chain(first, items):
            taken.append((pool.submit(run, item), item))
            if len(taken) > threads + ahead or taken[0][0].done():
                yield oldest()
        while taken:
            yield oldest()
    finally:
        cancel()
        pool.shutdown(cancel_futures=True)


def _done_now(task: Callable[[T], U], item: T) -> Future[U]:
    """An error waits in it for its turn."""
    future = Future[U]()
    try:
        future.set_result(task(item))
    except Exception as error:
        future.set_exception(error)
    return future


def pipeline(
    stages: Sequence[Callable[[T], None]], items: Iterable[T], threads: int, ahead: int = 0
) -> Generator[T, None, None]:
    """Yield each item once it has passed all the stages. Each sees one item at a time, in order.

    A thread stays with its item, whose data is then in that core's cache, and follows the thread
    with the item before.
    """
    if usable(threads) == 1:
        for item in items:
            for stage in stages:
                stage(item)
            yield item
        return
    turns, changed, failed = [0] * len(stages), threading.Condition(), math.inf

    def carry(numbered: tuple[int, T]) -> T:
        nonlocal failed
        number, item = numbered
        for index, stage in enumerate(stages):
            with changed:
                while turns[index] != number and number < failed:
                    changed.wait()
            try:
                if number < failed:
                    stage(item)
                    turns[index] += 1
            except BaseException:
                failed = min(failed, number)
                raise
            finally:
                with changed:
                    changed.notify_all()
        return item

    def cancel() -> None:
        nonlocal failed
        with changed:
            failed = 0
            changed.notify_all()

    yield from in_order(carry, enumerate(items), threads, ahead, cancel)
