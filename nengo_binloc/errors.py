"""The package's errors. Each message names the input, the cause and the way out."""


class BinlocError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(BinlocError, ValueError):
    """A sound, head, table, saved model or setting that cannot be used."""


class LimitError(InputError):
    """An input that is larger than one of the documented limits."""


class SettingsError(InputError):
    """Settings that do not exist, or do not go together: on the command line, bad usage."""


class OutputError(BinlocError, OSError):
    """A result that could not be written."""


class BackendError(BinlocError, RuntimeError):
    """A network that a simulator cannot run as it stands."""


class MissingExtraError(BinlocError, ImportError):
    """An optional dependency that is not installed."""

    @classmethod
    def needed_by(cls, feature: str, extra: str) -> "MissingExtraError":
        """The error for ``feature``, with the command that installs its ``extra``."""
        return cls(
            f"{feature} needs the '{extra}' extra. "
            f'In a clone of nengo_binloc, run: pip install ".[{extra}]"'
        )


class BinlocWarning(UserWarning):
    """Something doubtful about an input that was used all the same."""
