"""From a model's evidence to sources: peaks, the filter, ids and turns. It knows no model."""
