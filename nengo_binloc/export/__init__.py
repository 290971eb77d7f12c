"""Writing a network for other hardware. It knows the vocabulary, and no model."""
