"""A C99 library for microcontrollers. ``files/`` holds the parts that are the same for all."""
