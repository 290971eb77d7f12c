"""binloc data"""

import click

from nengo_binloc.cli.console import complain, note, progress_bar
from nengo_binloc.datasets.catalogue import SETS, sources_of
from nengo_binloc.errors import InputError


@click.group()
def data() -> None:
    """Get the measured heads, rooms and sounds.

    The benchmarks, `reproduce` and `train-gate` use them. They go into the folder that BINLOC_DATA
    names, or else into one of the user's own.

    \b
    Example:
      binloc data fetch listen speech
    """


@data.command("list")
def list_sets() -> None:
    """Show each set's size, credit and terms, and whether it is here."""
    from nengo_binloc.datasets.download import missing
    from nengo_binloc.datasets.folder import data_folder

    folder = data_folder()
    for name, own in SETS.items():
        if sources_of(name):
            state = "not fetched" if missing(name, folder) else "here"
        else:
            state = "no known source" + ", but here" * any(folder.glob(own.pattern))
        click.echo(_described(name, state))


@data.command()
@click.argument(
    "names", nargs=-1, metavar="[SET]...", type=click.Choice(SETS, case_sensitive=False)
)
@click.option("--mirror", metavar="URL", help="A server that has the same paths as the sources.")
def fetch(names: tuple[str, ...], mirror: str | None) -> None:
    """Download these sets, or all that have a source. Files that are here are kept."""
    from nengo_binloc.datasets import download
    from nengo_binloc.datasets.folder import data_folder

    folder, failed = data_folder(), False
    for name in dict.fromkeys(names) or filter(sources_of, SETS):
        try:
            if not sources_of(name):
                raise InputError(
                    f"No source is known for {name}. All that uses it runs without it."
                )
            note(_described(name, "checking and fetching"))
            with progress_bar(name) as progress:
                count = download.fetch(name, folder, progress, mirror)
            click.echo(f"{name}: {count} new file{'s' * (count != 1)} in {folder}")
        except InputError as error:
            complain(error)
            failed = True
    if failed:
        raise click.exceptions.Exit(1)


@data.command()
def path() -> None:
    """Print the data folder."""
    from nengo_binloc.datasets.folder import data_folder

    click.echo(data_folder())


def _described(name: str, state: str) -> str:
    own = SETS[name]
    size = f"about {own.megabytes} MB; " * bool(own.megabytes)
    doubt = "; its address is inferred" * own.inferred
    return f"{name} ({size}{state}{doubt}): {own.about}\n  By {own.credit}. Terms: {own.terms}."
