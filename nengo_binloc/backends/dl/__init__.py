"""The vocabulary in TensorFlow, through NengoDL."""
