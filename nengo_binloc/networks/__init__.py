"""The models, one file each, as ordinary Nengo networks."""
