"""``spacemap-gated``: a trained gate of inhibitory neurons decides what reaches the map."""
