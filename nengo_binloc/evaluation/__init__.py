"""Measures of accuracy, non-spiking baselines, and the papers' experiments."""
