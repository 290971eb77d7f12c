"""Training the gate, in NumPy, on the spikes that the network really has."""
