"""Ending a command in good order at Ctrl-C, ``SIGTERM`` or ``SIGHUP``."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP")  # Windows lacks the last
_AGAIN = 0.01  # s after which an interruption that was swallowed is repeated


@contextmanager
def interruptible() -> Iterator[None]:
    """These signals raise `KeyboardInterrupt`. If it is not caught, the status says which."""
    received: list[int] = []

    def interrupt(number: int, frame: Any) -> None:
        received.append(number)
        raise KeyboardInterrupt

    def unraisable(event: Any) -> None:  # as in the callbacks of Numba's compiler
        if received and event.exc_type is KeyboardInterrupt:
            threading.Timer(_AGAIN, signal.raise_signal, received[-1:]).start()
        else:
            report(event)

    numbers = [getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)]
    numbers *= threading.current_thread() is threading.main_thread()
    heeded = [
        number for number in numbers if signal.getsignal(number) not in (signal.SIG_IGN, None)
    ]
    before = {number: signal.signal(number, interrupt) for number in heeded}
    report, sys.unraisablehook = sys.unraisablehook, unraisable
    try:
        yield
    except KeyboardInterrupt:
        raise click.exceptions.Exit(128 + (received or [signal.SIGINT])[0]) from None
    except (ImportError, RuntimeError, SystemError):
        if not received:
            raise
        # A compiled module that is interrupted while it loads raises an error of its own.
        raise click.exceptions.Exit(128 + received[0]) from None
    finally:
        sys.unraisablehook = report
        for number, handler in before.items():
            signal.signal(number, handler)
