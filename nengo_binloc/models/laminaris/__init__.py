"""Fontaine and Brette (2011): delay tuning in the barn owl, grown by STDP."""
