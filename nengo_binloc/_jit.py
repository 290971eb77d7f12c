"""Compiling kernels, with a cache on disk that can only ever cost time."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

logger = logging.getLogger(__name__)


class _ForgivingCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba first imports all that it needs to compile, a third of a second; loading does not.
        with suppress(Exception):
            rtsys.initialize(target_context)
            if (ready := self._load_overload(sig, target_context)) is not None:
                return ready
        try:
            compiled = super().load_overload(sig, target_context)
        except Exception:  # a damaged file can fail in any way
            compiled = None
            with suppress(OSError):
                self.flush()
        if compiled is None:
            logger.info("Compiling for this processor. This takes some seconds, once.")
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function on first use. It runs without the GIL."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # raised when there is no folder to write to
        compiled._cache = _ForgivingCache(function)
    return compiled


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of a kernel that makes no arrays. The cache watches only the kernel's own file."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    options["_nrt"] = False  # counting references to its arguments would cost more than its work
    return numba.njit(error_model="numpy", **options)(function)  # type: ignore[call-overload]
