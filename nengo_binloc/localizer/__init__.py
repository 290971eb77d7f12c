"""From a recording to a direction: what most users touch."""
