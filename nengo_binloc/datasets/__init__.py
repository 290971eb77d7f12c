"""The measured heads, rooms and sounds: what they are, where they lie, and their downloads."""
