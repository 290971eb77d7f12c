"""Where samples come from: files, streams and sound cards."""
