"""Random scenes with the truth about them, on which the trained models learn."""
