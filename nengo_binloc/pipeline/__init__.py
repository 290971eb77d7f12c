"""One stream of frames, which drives both whole recordings and live sound."""
