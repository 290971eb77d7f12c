"""Stages, and all that runs between populations: spike rasters, delays, synapses and probes."""
