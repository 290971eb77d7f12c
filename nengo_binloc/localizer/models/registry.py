"""Models by name. Each is imported only when it is asked for."""

import pkgutil

from nengo_binloc.errors import InputError, SettingsError
from nengo_binloc.localizer.models.base import Model

MODELS = {
    "duplex": "duplex.model:DuplexModel",
    "synchrony": "synchrony:SynchronyModel",
    "synchrony-ideal": "synchrony:IdealSynchronyModel",
    "midbrain": "midbrain:MidbrainModel",
}


def model_type(name: str) -> type[Model]:
    """The model of this name."""
    if name not in MODELS:
        raise SettingsError(f"There is no model called {name!r}. Choose from: {', '.join(MODELS)}.")
    return pkgutil.resolve_name(f"{__package__}.{MODELS[name]}")


def model_type_for(params: object) -> type[Model]:
    """The model that takes these parameters."""
    for kind in map(model_type, MODELS):
        if type(params) is kind.params_type:
            return kind
    raise InputError(f"A model is a name, a file or a model's parameters, not {params!r}.")
