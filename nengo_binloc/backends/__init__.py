"""The simulators that run the vocabulary, behind one protocol."""
