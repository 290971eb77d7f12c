"""The reproduction of Wall et al. (2012)."""
