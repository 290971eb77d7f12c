"""`Model`, and its one way from spike counts to evidence and sources. It never sees the sound."""
