"""The trainable classifier around the lso network of Wall et al. (2012)."""
