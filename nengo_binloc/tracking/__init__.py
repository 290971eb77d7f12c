"""The filter that follows sources through time and through turns. It knows no model."""
