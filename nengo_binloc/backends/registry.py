"""Back ends by name. Each is imported only when it is asked for."""

import pkgutil
from importlib import metadata

from nengo_binloc.backends.protocol import Backend
from nengo_binloc.errors import BackendError, SettingsError

_BUILT_IN = {
    "native": "nengo_binloc.backends.host:NativeBackend",
    "nengo": "nengo_binloc.backends.host:ReferenceBackend",
    "nengo-dl": "nengo_binloc.backends.dl.backend:DLBackend",
    "loihi": "nengo_binloc.backends.loihi.backend:LoihiBackend",
}


def get_backend(backend: str | Backend) -> Backend:
    """Return a back end by its name, so that one program can run a network on any of them.

    Parameters
    ----------
    backend
        ``"NAME"`` or ``"NAME:DEVICE"``, as for `Localizer`. A `Backend` is handed back as it is.

    Returns
    -------
    backend :
        The back end, whose ``simulator(network, dt, seed)`` builds any network that it can run.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> binloc.get_backend("nengo").name
    'nengo'
    """
    if isinstance(backend, Backend):
        return backend
    name, colon, device = backend.partition(":")
    kind = pkgutil.resolve_name(_BUILT_IN[name]) if name in _BUILT_IN else _plug_in(name)
    return kind.on_device(device) if colon else kind()


def _plug_in(name: str) -> type[Backend]:
    plugins = metadata.entry_points(group="nengo_binloc.backends")
    if name not in plugins.names:
        known = ", ".join([*_BUILT_IN, *sorted(plugins.names)])
        raise SettingsError(f"There is no back end called {name!r}. Choose from: {known}.")
    subject = f"The back end {name!r} ({plugins[name].value})"
    try:
        kind = plugins[name].load()
    except (ImportError, AttributeError) as error:
        raise BackendError(f"{subject} cannot be loaded: {error}. Reinstall it.") from error
    if not (isinstance(kind, type) and issubclass(kind, Backend)):
        raise BackendError(f"{subject} must be a subclass of {Backend.__module__}.Backend.")
    return kind
