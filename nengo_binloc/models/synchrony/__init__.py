"""Goodman and Brette (2010): a direction is an assembly of synchrony detectors."""
