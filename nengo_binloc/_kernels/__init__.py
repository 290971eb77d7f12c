"""What compiled kernels need: Numba's set-up, vectors and threads."""
