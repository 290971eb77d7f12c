"""Imports NengoLoihi 1.1, quickly and quietly, and makes it work with NumPy 2."""

import sys
import warnings
from importlib import import_module, util
from typing import Any

import numpy as np

from nengo_binloc.errors import MissingExtraError


def _import_nengo_loihi() -> Any:
    # It would import TensorFlow and NengoDL, for training that is not used here. That takes
    # seconds, and would settle on Keras 3, with which NengoDL cannot be imported later.
    hidden = [name for name in ("tensorflow", "nengo_dl") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        with warnings.catch_warnings():
            # The conformance tests are that test.
            warnings.filterwarnings("ignore", "This version of `nengo_loihi` has not been tested")
            return import_module("nengo_loihi")
    finally:
        for name in hidden:
            del sys.modules[name]


class _NumPy1:
    """NumPy, in which ``copy=False`` still means "only if need be"."""

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)

    @staticmethod
    def array(*args: Any, copy: bool | None = True, **kwargs: Any) -> np.ndarray:
        return np.array(*args, copy=copy or None, **kwargs)


if not util.find_spec("nengo_loihi"):
    raise MissingExtraError.needed_by("The loihi back end", "loihi")
nengo_loihi = _import_nengo_loihi()
nengo_loihi.block.np = nengo_loihi.neurons.np = _NumPy1()
