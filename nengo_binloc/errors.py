"""The package's errors. Each message names the input, the cause and the way out."""

import warnings
from collections.abc import Callable
from contextvars import ContextVar

# What `warn` does to a message, for callers to whom the command line's options mean nothing.
_rewording: ContextVar[Callable[[str], str]] = ContextVar("rewording", default=str)


class BinlocError(Exception):
    """The base class of the package's errors.

    Each message names the input, the cause and the way out. Each subclass also derives from the
    matching built-in error. The Nengo objects, such as neuron types, raise Nengo's own
    ``ValidationError`` for a parameter that is out of range.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> try:
    ...     binloc.tone(5000, 0.1, rate=8000)
    ... except binloc.BinlocError as error:
    ...     print(type(error).__name__, error)
    InputError A tone at 8000 samples a second must be under 4000 Hz.
    """


class InputError(BinlocError, ValueError):
    """Raised when a sound, head, table, saved model or setting cannot be used."""


class LimitError(InputError):
    """Raised when an input exceeds a limit on size, such as 1,024 cochlear channels."""


class SettingsError(InputError):
    """Settings that do not exist, or do not go together: on the command line, bad usage."""


class OutputError(BinlocError, OSError):
    """Raised when a file or a folder cannot be written."""


class BackendError(BinlocError, RuntimeError):
    """Raised when a simulator cannot run a network as it stands, or cannot go on running it."""


class MissingExtraError(BinlocError, ImportError):
    """Raised when a feature needs an optional dependency that is not installed."""

    @classmethod
    def needed_by(cls, feature: str, extra: str) -> "MissingExtraError":
        """Make the error for ``feature``, with the command that installs its ``extra``."""
        return cls(
            f"{feature} needs the '{extra}' extra. "
            f'In a clone of nengo_binloc, run: pip install ".[{extra}]"'
        )


class BinlocWarning(UserWarning):
    """Issued when an input is doubtful but was used all the same, or when a run will be slow."""


def warn(message: str) -> None:
    """Issue a `BinlocWarning`."""
    warnings.warn(_rewording.get()(message), BinlocWarning, stacklevel=3)
