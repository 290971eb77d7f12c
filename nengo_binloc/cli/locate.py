"""binloc locate"""

import itertools
import os
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from nengo_binloc.cli import audio, options
from nengo_binloc.cli.console import complain, progress_bar
from nengo_binloc.cli.output import Printer
from nengo_binloc.errors import InputError

if TYPE_CHECKING:
    from nengo_binloc.io.audio.recording import Recording
    from nengo_binloc.localizer.localizer import Localizer
    from nengo_binloc.localizer.results import Result


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@audio.join_option
@audio.rate_option
@audio.encoding_option
@audio.input_channels_option
@options.localizer_options
@options.request_options
@options.pair_option
@options.yaw_option
@options.yaw_start_option
@audio.audio_topic_option
@audio.yaw_topic_option
@options.format_option
@options.plot_option
def locate(
    files: tuple[str, ...],
    join: bool,
    setup: options.Setup,
    request: dict[str, Any],
    yaw: str | None,
    yaw_start: float | None,
    output_format: str,
    plot: str | None,
    **described: Any,
) -> None:
    """Find the directions of the sources in recordings.

    A FILE of - is standard input, which is read to its end. It may also be a ROS bag.

    \b
    Example:
      binloc locate talk.wav --head mics:0.15 --format json
      binloc locate meeting.wav --head respeaker-usb --sources auto
      binloc locate left.wav right.wav --join --head mics:0.15
      binloc locate turn.wav --yaw turn.csv --head mics:0.15
      arecord -q -f S16_LE -c 2 -r 48000 -d 2 | binloc locate - --head mics:0.15
    """
    from nengo_binloc.io.ros.bag import is_bag

    files = (audio.one_input(files, join) or "",) if join else files
    inputs = audio.Inputs(
        **described, yaw=options.yaw_log(yaw, yaw_start), microphones=setup.microphones
    )
    if files.count(audio.STDIN) > 1:
        raise click.UsageError("Standard input can be read only once. Give - once.")
    for file in files:
        inputs.check(file)
    if plot is not None:
        _check_plot(plot, files, [*setup.inputs, *filter(None, [yaw])])
    turns = yaw is not None or any(map(is_bag, files))
    localizer = setup.localizer(**request)
    setup.warn_of_unused_head()
    printer, drawn, done = Printer(output_format, localizer, yaw=turns), [], 0
    for result in _results(localizer, files, request, inputs):
        if output_format == "text" and not done:
            setup.note_assumed_head()
        printer.show({"file": result.name}, result, result.name)
        drawn += [result] if plot is not None else []
        done += 1
    if drawn:
        from nengo_binloc.localizer.results import plot_results

        plot_results(drawn, plot)
    if done < len(files):
        raise click.exceptions.Exit(1)


def _check_plot(plot: str, files: Sequence[str], others: Sequence[str]) -> None:
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.localizer.results import MOST_PANELS
    from nengo_binloc.plotting.figures import check_figure_path

    if len(files) > MOST_PANELS:
        raise click.UsageError(f"--plot draws at most {MOST_PANELS} files.")
    check_output(plot, [*files, *others])
    check_figure_path(plot)


def _results(
    localizer: "Localizer", files: Sequence[str], request: dict[str, Any], inputs: audio.Inputs
) -> Iterator["Result"]:
    """The result of each good file, in order. A bad one is reported and passed over."""
    from nengo_binloc.localizer.localizer import locate_each
    from nengo_binloc.readout.request import Request

    for is_file, alike in itertools.groupby(files, os.path.isfile):
        # A pipe is not opened ahead, since it may keep us waiting.
        for names in [list(alike)] if is_file else [[name] for name in alike]:
            opened = _Opened(names, inputs)
            each = locate_each(
                localizer, opened, Request(**request), lambda r: progress_bar(r.name)
            )
            for found in each:
                if isinstance(found, InputError):
                    complain(found)
                else:
                    yield found
                opened.move_on()


class _Opened:
    """The files that can be read. They are opened ahead, but spoken of in their turn."""

    def __init__(self, files: Sequence[str], inputs: audio.Inputs) -> None:
        self._files, self._inputs = files, inputs
        # For each recording that is not done: what is to be said after it.
        self._waiting = deque[list[Warning | str | InputError]]()

    def __iter__(self) -> Iterator["Recording"]:
        for file in self._files:
            with warnings.catch_warnings(record=True) as caught:
                try:
                    recording, errors = self._inputs.recording(file), []
                except InputError as error:
                    recording, errors = None, [error]
            messages = [*(warning.message for warning in caught), *errors]
            if self._waiting:
                self._waiting[-1] += messages
            else:
                self._say(messages)
            if recording is not None:
                self._waiting.append([])
                yield recording

    def move_on(self) -> None:
        """The oldest recording is done."""
        self._say(self._waiting.popleft())

    def _say(self, messages: Sequence[Warning | str | InputError]) -> None:
        for message in messages:
            if isinstance(message, InputError):
                complain(message)
            else:
                warnings.warn(message, stacklevel=1)
