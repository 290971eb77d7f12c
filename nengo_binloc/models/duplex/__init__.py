"""The default model: time and level differences, matched against each direction's template."""
