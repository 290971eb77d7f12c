"""One folder for each model. None imports another; `localizer.registry` names them all."""
