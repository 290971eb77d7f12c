"""The readout of microphone arrays: each pair's evidence, added up on one grid of directions.

::

    counts - each pair's cues -+- a vote for a direction in each frame - peaks -.
                               '- added up for each peak ----------------------'
                                   - each pair's posterior over its delay - directions - sources

A model supplies the `PairEvidence`, and the rest is the same for all.
"""
