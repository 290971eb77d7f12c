"""Files: atomic writing, the cache, the saved-model archive, and limits on size."""
