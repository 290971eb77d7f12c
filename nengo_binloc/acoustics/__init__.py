"""Sounds, directions, heads and scenes, in NumPy and without Nengo."""
