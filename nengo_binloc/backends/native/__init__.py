"""The native engine: one population at a time, for a block of steps, in Numba."""
