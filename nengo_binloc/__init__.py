"""Binaural sound localization with spiking neurons, in Nengo."""

__version__ = "0.1.0"
