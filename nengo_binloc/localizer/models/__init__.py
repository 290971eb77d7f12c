"""For each model: how a head tunes it, and how its spike counts are read."""
