"""What the sound says about the microphones. It runs beside the network, and does not spike."""
