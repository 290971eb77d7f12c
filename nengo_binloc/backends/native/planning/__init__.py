"""What the kernels can run, which of them runs each object, and how the user is told."""
