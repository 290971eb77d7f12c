"""The options that commands share."""

import functools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from nengo_binloc.cli.console import note
from nengo_binloc.errors import BinlocWarning
from nengo_binloc.localizer.registry import MODELS, model_type, names_a_file

if TYPE_CHECKING:
    from nengo_binloc.acoustics.channel_map import ChannelMap
    from nengo_binloc.acoustics.head import Head
    from nengo_binloc.acoustics.yaw_log import YawLog
    from nengo_binloc.localizer.localizer import Localizer

Command = Callable[..., Any]


class Number(click.FloatRange):
    """A finite number, in a range if one is given."""

    name = "number"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


class Count(click.IntRange):
    """A whole number, or the word auto."""

    name = "whole number or auto"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return value if value == "auto" else super().convert(value, param, ctx)


POSITIVE = Number(min=0, min_open=True)


class _Once(click.Option):
    """An option with one value. Its callback is given every occurrence, to refuse a second."""

    def add_to_parser(self, parser: Any, ctx: click.Context) -> None:
        parser.add_option(obj=self, opts=self.opts, dest=self.name, action="append")


def _pair(ctx: Any, param: Any, values: list[str] | None) -> tuple[int, int] | None:
    if not values:
        return None
    if len(set(values)) > 1:
        raise click.BadParameter(
            "it is given more than once, and picks one pair. To listen with more microphones, "
            "describe the array with --head."
        )
    parts = [part.strip() for part in values[0].split(",")]
    if len(parts) != 2 or not all(map(str.isdecimal, parts)) or int(parts[0]) == int(parts[1]):
        raise click.BadParameter(
            "give two different channels, counted from 0, as in 0,1. To listen with more "
            "microphones, describe the array with --head."
        )
    return int(parts[0]), int(parts[1])


head_option = click.option(
    "--head",
    "heads",
    multiple=True,
    metavar="HEAD",
    help="A SOFA, LISTEN or CIPIC file or folder, kemar (the default), sphere:RADIUS or "
    "mics:SPACING, in metres; repeat it for several heads in one network. To locate or track, "
    "auto chooses from the sound. For an array: a CSV "
    "table of positions, ring:N:RADIUS, line:N:SPACING, respeaker-usb, respeaker-4, respeaker-6, "
    "uma-8, matrix-voice or ps3-eye.",
)
head_rate_option = click.option(
    "--head-rate", type=POSITIVE, metavar="HZ", help="The head's true rate, if its file is wrong."
)
mirror_option = click.option(
    "--mirror-head", is_flag=True, help="The head's file counts azimuths to the right."
)
model_option = click.option(
    "--model",
    default="duplex",
    metavar="NAME|FILE",
    help=f"{', '.join(MODELS)}, a saved model, or your own as package.module:Class. "
    "The default is duplex, or spacemap-small for export.",
)
model_class_option = click.option(
    "--model-class", metavar="MODULE:CLASS", help="The class of a saved model that is your own."
)
channels_option = click.option(
    "--channels", type=click.IntRange(min=1), metavar="N", help="Cochlear channels."
)
gate_option = click.option(
    "--gate", metavar="FILE", help="A gate from `binloc train-gate`, in place of the built-in one."
)
backend_option = click.option(
    "--backend",
    default="native",
    metavar="NAME",
    help="native (the default), nengo, nengo-dl or loihi. Devices: nengo-dl:gpu, loihi:loihi.",
)
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**31 - 2), default=0, metavar="N", help="Seeds all noise."
)
format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(["text", "json", "csv"]),
    default="text",
    help="json prints one object a line.",
)
sources_option = click.option(
    "--sources",
    type=Count(min=1),
    default=1,
    metavar="N|auto",
    help="Find up to N sources, or as many as are heard.",
)
window_option = click.option(
    "--window", type=POSITIVE, default=0.2, metavar="S", help="Seconds per answer (0.2)."
)
hop_option = click.option(
    "--hop", type=POSITIVE, metavar="S", help="Seconds between answers (half the window)."
)
smoothing_option = click.option(
    "--no-smoothing",
    "smoothing",
    is_flag=True,
    flag_value=False,
    default=True,
    help="Answer each window from its own sound alone.",
)
voice_option = click.option(
    "--voice", is_flag=True, help="Listen for speech alone: no talker, no source."
)
as_recorded_option = click.option(
    "--as-recorded", is_flag=True, help="Compensate for no microphone fault, and doubt no head."
)
skew_option = click.option(
    "--skew",
    type=Number(),
    default=0.0,
    metavar="SECONDS",
    help="The second channel is this much late; `binloc check --azimuth` measures it.",
)
pair_option = click.option(
    "--pair",
    cls=_Once,
    type=click.UNPROCESSED,
    callback=_pair,
    metavar="L,R",
    help="The left and right channel, counted from 0.",
)
ignore_option = click.option(
    "--ignore",
    multiple=True,
    metavar="AZIMUTH[:WIDTH]",
    help="Report nothing from a sector, which is 30 degrees wide unless you say; repeatable.",
)
yaw_option = click.option(
    "--yaw",
    metavar="FILE",
    help="The head's heading: a table with the columns time (s) and yaw (degrees to the left).",
)
yaw_start_option = click.option(
    "--yaw-start",
    type=Number(),
    metavar="TIME",
    help="The time in that table at which the sound starts.",
)
plot_option = click.option("--plot", metavar="FILE", help="Save a picture (PNG, PDF or SVG).")


def yaw_log(yaw: str | None, start: float | None) -> "YawLog | None":
    """What --yaw and --yaw-start describe."""
    from nengo_binloc.io.tables.yaw import open_yaw

    if yaw is None and start is not None:
        raise click.UsageError("--yaw-start is a time in a yaw log. Give --yaw too.")
    return None if yaw is None else open_yaw(yaw, start)


@dataclass(frozen=True)
class Setup:
    """What `localizer_options` collects."""

    heads: tuple[str, ...]
    head_rate: float | None
    mirror_head: bool
    model: str
    channels: int | None
    backend: str
    seed: int
    gate: str | None = None
    model_class: str | None = None

    @property
    def inputs(self) -> list[str]:
        """Files that an output must not replace."""
        return [*self.heads, self.model, *filter(None, [self.gate])]

    @functools.cached_property
    def loaded_heads(self) -> "list[Head]":
        from nengo_binloc.io.heads.load import load_head

        specs = self.heads or ("kemar",)
        return [load_head(spec, rate=self.head_rate, mirror=self.mirror_head) for spec in specs]

    @property
    def _is_auto(self) -> bool:
        return [spec.lower() for spec in self.heads] == ["auto"]

    def note_assumed_head(self) -> None:
        """For text that a person reads."""
        if not (self.heads or names_a_file(self.model)):
            note(
                "No --head was given, so the dummy head kemar is assumed. For two bare "
                "microphones, give --head mics:SPACING in metres, or --head auto."
            )

    def warn_of_unused_head(self) -> None:
        """For commands that would use the head only to tune the model."""
        if names_a_file(self.model) and (self.heads or self.head_rate or self.mirror_head):
            message = f"{self.model} is tuned already, so the options for the head have no effect."
            warnings.warn(message, BinlocWarning, stacklevel=2)

    @property
    def microphones(self) -> "ChannelMap | None":
        """Where those of an array are in a recording; None for two ears."""
        if not names_a_file(self.model):
            if self._is_auto:
                return None
            from nengo_binloc.acoustics.head import microphones_of

            return microphones_of(self.loaded_heads[0])
        from nengo_binloc.readout.array.array_model import channels_of

        return channels_of(self._localizer.model)

    @property
    def rendering_head(self) -> "Head":
        """The first head; or the array of a saved model, if no head is given."""
        if self.heads or not names_a_file(self.model):
            return self.loaded_heads[0]
        from nengo_binloc.readout.array.array_model import head_for

        return head_for(self._localizer.model, self.loaded_heads[0])

    def localizer(self, **request: Any) -> "Localizer":
        """One that can answer the ``request``."""
        localizer = self._localizer
        from nengo_binloc.pipeline.listener import check_request
        from nengo_binloc.readout.request import Request

        check_request(localizer.model, Request(**request))
        return localizer

    @functools.cached_property
    def _localizer(self) -> "Localizer":
        # Before the slow import, so that a bad head is named at once.
        heads = "auto" if self._is_auto else self.loaded_heads
        from nengo_binloc.localizer.localizer import Localizer

        if self.model_class is not None:
            if not names_a_file(self.model):
                raise click.UsageError("--model-class is for a saved model. Give it as --model.")
            model_type(self.model_class)  # which registers it
        chosen = self.model, self.backend, self.seed, self.channels
        return Localizer(heads, *chosen, gate=self.gate)


def localizer_options(command: Command) -> Command:
    """Add the options that choose a localizer, and pass them on as one ``setup``."""

    @functools.wraps(command)
    def collect(**values: Any) -> Any:
        setup = Setup(**{field.name: values.pop(field.name) for field in fields(Setup)})
        return command(setup=setup, **values)

    heads = [head_option, head_rate_option, mirror_option]
    models = [model_option, model_class_option, channels_option, gate_option]
    for option in reversed([*heads, *models, backend_option, seed_option]):
        collect = option(collect)
    return collect


def request_options(command: Command) -> Command:
    """Add the options that say what to listen for, and pass them on as one ``request``."""

    @functools.wraps(command)
    def collect(**values: Any) -> Any:
        names = "sources", "voice", "as_recorded", "ignore", "skew"
        request = {name: values.pop(name) for name in names}
        return command(request=request, **values)

    return sources_option(voice_option(as_recorded_option(ignore_option(skew_option(collect)))))
