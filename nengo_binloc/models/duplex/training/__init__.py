"""Training the gate and the likelihood on simulated scenes. It needs TensorFlow."""
