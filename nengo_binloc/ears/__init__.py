"""`Ears`, the localizer for ordinary Nengo models, and its views for Nengo GUI."""
