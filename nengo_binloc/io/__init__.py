"""Files, streams and sound cards: sounds, heads and tables on their way in and out."""
