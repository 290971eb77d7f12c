"""Wall et al. (2012): azimuth from level, in the lateral superior olive."""
