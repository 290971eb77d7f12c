"""Sounds, directions, heads and scenes in memory. It reads no files and needs no Nengo."""
