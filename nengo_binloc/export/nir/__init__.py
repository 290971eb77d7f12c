"""A graph in the Neuromorphic Intermediate Representation."""
