"""Binaural sound localization with spiking neurons, in Nengo."""

import sys as _sys

import lazy_loader

__version__ = "0.2.0"

# The public names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

if "nengo_gui" in _sys.modules:  # now, so that its editor works even if the model then fails
    from nengo_binloc.ears.compat import mend_gui as _mend_gui

    _mend_gui()
