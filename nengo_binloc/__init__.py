"""Binaural sound localization with spiking neurons, in Nengo."""

from nengo_binloc import _start  # noqa: F401

# isort: split
import lazy_loader

from nengo_binloc import _gui

__version__ = "0.2.0"

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_gui.mend_gui()  # now, so that Nengo GUI's editor works even if the model then fails
