"""The readers of measured heads, and the built-in head."""
