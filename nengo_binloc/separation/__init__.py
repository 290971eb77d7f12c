"""From the sources' directions to their sounds, by a spatial filter. Nothing here spikes."""
