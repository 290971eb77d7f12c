"""Locks that a forked child finds free. The thread that held one does not exist there."""

import functools
import os
import sys
import threading
import weakref

from numba.core.compiler_lock import global_compiler_lock

_locks: "weakref.WeakSet[Lock]" = weakref.WeakSet()


class Lock:
    """A re-entrant lock, for ``with``."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        _locks.add(self)

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *error: object) -> None:
        self._lock.release()


def _free_locks() -> None:
    global_compiler_lock._lock.release()
    ours = [module for name, module in sys.modules.items() if name.startswith("nengo_binloc")]
    classes = [each for module in ours for each in vars(module).values() if isinstance(each, type)]
    # Before Python 3.12, a cached_property has one lock for all instances.
    for member in (each for kind in classes for each in vars(kind).values()):
        if isinstance(member, functools.cached_property) and hasattr(member, "lock"):
            member.lock._at_fork_reinit()
    for lock in _locks:
        if lock._lock.acquire(blocking=False):
            lock._lock.release()
        else:
            lock._lock = threading.RLock()


if hasattr(os, "register_at_fork"):  # a fork waits for Numba, whose compiler is not left half done
    os.register_at_fork(
        before=global_compiler_lock._lock.acquire,
        after_in_parent=global_compiler_lock._lock.release,
        after_in_child=_free_locks,
    )
