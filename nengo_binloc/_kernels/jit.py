"""Compiling kernels, with a cache on disk that can only ever cost time."""

import functools
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba

logger = logging.getLogger(__name__)

# Without Numba's runtime: counting references to its arguments would cost more than its work.
INLINED: Any = {
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


@functools.cache
def _forgiving_cache() -> type:
    """Numba's cache, made quicker to load and proof against damage, through private names."""
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class ForgivingCache(FunctionCache):
        def load_overload(self, *args: Any, **kwargs: Any) -> Any:
            # Numba first imports its compiler, a third of a second, which loading does not need.
            with suppress(Exception):
                rtsys.initialize(args[1])
                if (ready := self._load_overload(*args, **kwargs)) is not None:
                    return ready
            try:
                compiled = super().load_overload(*args, **kwargs)
            except Exception:  # a damaged file can fail in any way
                compiled = None
                with suppress(Exception):
                    self.flush()
            if compiled is None:
                logger.info("Compiling for this processor. This takes some seconds, once.")
            return compiled

        def save_overload(self, *args: Any, **kwargs: Any) -> None:
            with suppress(Exception):
                super().save_overload(*args, **kwargs)

    return ForgivingCache


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function on first use. It runs without the GIL."""
    compile_ = functools.partial(numba.njit, function, nogil=True, error_model="numpy")
    try:
        compiled: Any = compile_(cache=True)
    except RuntimeError:  # there is no folder to write to
        return compile_()
    with suppress(Exception):  # if Numba's private names have changed, its public cache stays
        ours = _forgiving_cache()
        if type(compiled._cache) is ours.__base__:
            compiled._cache = ours(function)
    return compiled


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of a kernel that makes no arrays. The cache watches only the kernel's own file."""
    return numba.njit(error_model="numpy", **INLINED)(function)
