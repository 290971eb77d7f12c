"""The ``binloc`` command: argument parsing and printing, nothing else.

Commands import the rest of the package only when they run, so that ``--help`` is quick.
"""

import atexit
import gc
import os
import pkgutil
import sys
from typing import Any

import click

from nengo_binloc import __version__
from nengo_binloc.cli.console import complain, route_messages
from nengo_binloc.cli.signals import interruptible
from nengo_binloc.errors import BinlocError, SettingsError

COMMANDS = (
    "demo",
    "check",
    "locate",
    "track",
    "separate",
    "render",
    "train",
    "train-gate",
    "evaluate",
    "reproduce",
    "data",
    "export",
    "resources",
    "ros",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        known, name = cmd_name in COMMANDS, cmd_name.replace("-", "_")
        return pkgutil.resolve_name(f"{__name__}.{name}:{name}") if known else None

    def invoke(self, ctx: click.Context) -> Any:
        # Importing Nengo and Numba makes many objects and no garbage, so look for it seldom.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        try:
            with interruptible(), route_messages():
                return super().invoke(ctx)
        except SettingsError as error:
            raise click.UsageError(str(error)) from error
        except BinlocError as error:
            complain(error)
        except MemoryError:
            complain("Out of memory. Lower --channels, or use a head with fewer directions.")
        except BrokenPipeError:
            # Whoever read the output has all they wanted. Python's last flush must not fail too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except OSError as error:
            complain(error)
        raise click.exceptions.Exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="binloc")
def main() -> None:
    """Hear where a sound comes from, with two ears and spiking neurons.

    Directions are in degrees: azimuth 0 is ahead and +90 left; elevation +90 is above.
    Exit status: 0 done, 1 bad input, 2 bad usage.

    \b
    Example:
      binloc demo
    """
