"""Compiled twins of the NumPy functions beside this folder, which they are tested against."""
