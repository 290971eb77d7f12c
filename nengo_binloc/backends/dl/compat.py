"""Imports NengoDL 3.6, which was written for TensorFlow 2.11, on today's TensorFlow."""

import os
import sys
import warnings
from importlib import import_module, util
from typing import Any
from unittest import mock

from nengo_binloc.errors import BackendError, MissingExtraError


def _not_installed() -> MissingExtraError:
    if sys.version_info[:2] == (3, 11):
        return MissingExtraError.needed_by("NengoDL", "dl")
    return MissingExtraError(
        "NengoDL is not installed, and after Python 3.11 the 'dl' extra leaves it out, since pip "
        "cannot build it unaided. Use Python 3.11, or in a clone of nengo_binloc, run: "
        'pip install ".[dl]" "setuptools<81" wheel && '
        'pip install --no-build-isolation "nengo-dl==3.6.*"'
    )


def _import_tensorflow() -> Any:
    # NengoDL needs Keras 2, which lives on as tf-keras.
    os.environ["TF_USE_LEGACY_KERAS"] = "1"
    # TensorFlow reports on every library that it looks for, and oneDNN announces itself
    # whatever the level. A user's own settings win.
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
    tensorflow = import_module("tensorflow")
    if tensorflow.keras.Model is not import_module("tf_keras").Model:
        raise BackendError(
            "NengoDL needs Keras 2, but this process already uses Keras 3. Import "
            "nengo_binloc.backends.dl.builders first, or set TF_USE_LEGACY_KERAS=1."
        )
    # Every simulator traces its graph anew, which TensorFlow takes for a mistake by the fifth.
    tensorflow.get_logger().addFilter(lambda record: "retracing" not in str(record.msg))
    return tensorflow


def _import_nengo_dl(tensorflow: Any) -> Any:
    if "nengo_dl" in sys.modules:
        return sys.modules["nengo_dl"]
    # NengoLoihi and Nengo GUI try to import NengoDL, fail, and leave half of it behind.
    for name in [name for name in sys.modules if name.startswith("nengo_dl.")]:
        del sys.modules[name]
    # It takes four private names from where Keras 2 kept them. They are lent for the import only.
    lent = {
        "keras.engine.functional": import_module("tf_keras.src.engine.functional"),
        "keras.layers": import_module("tf_keras.src.layers"),
    }
    displaced = {name: sys.modules[name] for name in lent if name in sys.modules}
    sys.modules.update(lent)
    # It would start a second Python, and TensorFlow in it, only to ask whether there is a GPU.
    exit_status = int(not tensorflow.config.list_physical_devices("GPU"))
    try:
        with (
            mock.patch("subprocess.call", return_value=exit_status),
            mock.patch.dict(os.environ),  # it turns TensorFlow's reports on again
            warnings.catch_warnings(),
        ):
            # The conformance tests are that test.
            warnings.filterwarnings("ignore", "This version of NengoDL has not been tested")
            return import_module("nengo_dl")
    finally:
        for name in lent:
            del sys.modules[name]
        sys.modules.update(displaced)


if not all(map(util.find_spec, ("tensorflow", "tf_keras", "nengo_dl"))):
    raise _not_installed()
tf = _import_tensorflow()
nengo_dl = _import_nengo_dl(tf)
# On a CPU it transposes such a convolution's input, and says so whenever it traces a graph.
warnings.filterwarnings("ignore", ".*convolution with channels_last=False", module="nengo_dl")
OpBuilder: Any = nengo_dl.builder.OpBuilder
