"""A map of direction neurons on the detectors of duplex, as in the owl's inferior colliculus."""
