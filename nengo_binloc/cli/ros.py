"""binloc ros"""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

import click

from nengo_binloc.cli import options
from nengo_binloc.errors import MissingExtraError


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[--ros-args ...]")
@options.localizer_options
@options.request_options
@options.smoothing_option
def ros(
    arguments: tuple[str, ...], setup: options.Setup, request: dict[str, Any], smoothing: bool
) -> None:
    """Run as a ROS 2 node.

    It hears the parameter device, file or audio_topic, takes the heading from yaw_topic, and
    publishes ~/sources, ~/direction, ~/markers and ~/json. The options below are the defaults of
    the parameters with the same names.

    \b
    Example:
      binloc ros --head mics:0.15 --ros-args -p device:=default -p yaw_topic:=/imu
    """
    if arguments and arguments[0] != "--ros-args":
        raise click.UsageError(
            f"{arguments[0]} is not an option. Set parameters as in --ros-args -p file:=talk.wav."
        )
    if len(setup.heads) > 1:
        raise click.UsageError("The node takes one --head. Save a model that has several.")
    try:
        from nengo_binloc.ros.node import run
    except ImportError as error:
        raise MissingExtraError(
            f"The node needs ROS 2 ({error}). Install it, as with `sudo apt install "
            "ros-jazzy-ros-base`, and run `source /opt/ros/jazzy/setup.bash`. Use the Python that "
            "ROS was built for, in an environment made with --system-site-packages."
        ) from error
    given = asdict(setup) | {"head": "".join(setup.heads)} | request
    given["ignore"] = ",".join(request["ignore"])
    with suppress(KeyboardInterrupt):
        chosen = {name: value for name, value in given.items() if value and name != "heads"}
        run(arguments, chosen | {"smoothing": smoothing})
