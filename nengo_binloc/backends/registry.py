"""Back ends by name. Each is imported only when it is asked for."""

import pkgutil
from importlib import metadata

from nengo_binloc.backends.protocol import Backend
from nengo_binloc.errors import InputError

_BUILT_IN = {
    "native": "nengo_binloc.backends.host:NativeBackend",
    "nengo": "nengo_binloc.backends.host:ReferenceBackend",
    "nengo-dl": "nengo_binloc.backends.dl.backend:DLBackend",
    "loihi": "nengo_binloc.backends.loihi.backend:LoihiBackend",
}


def get_backend(backend: str | Backend) -> Backend:
    """A back end with its default settings, by name; one that is given is handed back."""
    if isinstance(backend, Backend):
        return backend
    if backend in _BUILT_IN:
        return pkgutil.resolve_name(_BUILT_IN[backend])()
    plugins = metadata.entry_points(group="nengo_binloc.backends")
    if backend not in plugins.names:
        known = ", ".join([*_BUILT_IN, *sorted(plugins.names)])
        raise InputError(f"There is no back end called {backend!r}. Choose from: {known}.")
    return plugins[backend].load()()
