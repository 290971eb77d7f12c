"""The native engine: one population at a time, for a block of steps, in Numba.

`simulator`, `session` and `frame_session` are the ways in. A network becomes a `plan`, `planning`
makes stages of that, `populations` step their neurons, and `runtime` carries data between them.
"""
