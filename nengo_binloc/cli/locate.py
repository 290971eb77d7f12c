"""binloc locate"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

from nengo_binloc.cli import options
from nengo_binloc.cli.console import complain, progress_bar
from nengo_binloc.cli.output import Printer
from nengo_binloc.errors import InputError

if TYPE_CHECKING:
    from nengo_binloc.localizer.localizer import Localizer
    from nengo_binloc.localizer.results import Result


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.localizer_options
@options.sources_option
@options.pair_option
@options.format_option
@options.plot_option
def locate(
    files: tuple[str, ...],
    setup: options.Setup,
    sources: int,
    pair: tuple[int, int] | None,
    output_format: str,
    plot: str | None,
) -> None:
    """Find the direction in two-channel recordings.

    \b
    Example:
      binloc locate talk.wav --head mics:0.15 --format json
    """
    if "-" in files:
        raise click.UsageError("locate reads files. For standard input, use `binloc track -`.")
    if plot is not None:
        _check_plot(plot, files, setup)
    localizer = setup.localizer()
    setup.warn_of_unused_head()
    printer, drawn, done = Printer(output_format, localizer.names_heads), [], 0
    for result in _results(localizer, files, sources, pair):
        printer.show({"file": result.name}, result, result.name)
        drawn += [result] if plot is not None else []
        done += 1
    if drawn:
        from nengo_binloc.localizer.results import plot_results

        plot_results(drawn, plot)
    if done < len(files):
        raise click.exceptions.Exit(1)


def _check_plot(plot: str, files: Sequence[str], setup: options.Setup) -> None:
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.localizer.results import MOST_PANELS
    from nengo_binloc.plotting.figures import check_figure_path

    if len(files) > MOST_PANELS:
        raise click.UsageError(f"--plot draws at most {MOST_PANELS} files.")
    check_output(plot, [*files, *setup.inputs])
    check_figure_path(plot)


def _results(
    localizer: "Localizer", files: Sequence[str], sources: int, pair: tuple[int, int] | None
) -> Iterator["Result"]:
    """The result of each good file, in order. A bad one is reported and passed over."""
    from nengo_binloc.acoustics.recording import open_recording

    size = localizer.backend.batch_size
    for start in range(0, len(files), size):
        batch = []
        for file in files[start : start + size]:
            try:
                batch.append(open_recording(file, pair=pair))
            except InputError as error:
                complain(error)
        try:
            with progress_bar(files[start]) as progress:
                results = localizer.locate_many(batch, sources=sources, progress=progress)
        except InputError as error:
            complain(error)
        else:
            yield from results
