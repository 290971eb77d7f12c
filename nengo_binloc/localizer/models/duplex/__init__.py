"""The readout of the duplex network."""
