"""binloc render"""

import click

from nengo_binloc.cli import options
from nengo_binloc.cli.console import note


@click.command()
@click.argument("sound")
@click.option("-o", "--output", required=True, metavar="FILE", help="WAV, FLAC, AIFF, Ogg or MP3.")
@click.option("--azimuth", type=options.Number(), default=0.0, help="Degrees; +90 is left.")
@click.option("--elevation", type=options.Number(-90, 90), default=0.0, help="Degrees; +90 is up.")
@click.option("--snr", type=options.Number(), metavar="DB", help="Add white noise to each ear.")
@click.option("--head", default="kemar", metavar="HEAD", help="As for `binloc locate`.")
@options.head_rate_option
@options.mirror_option
@options.seed_option
def render(
    sound: str,
    output: str,
    azimuth: float,
    elevation: float,
    snr: float | None,
    head: str,
    head_rate: float | None,
    mirror_head: bool,
    seed: int,
) -> None:
    """Put a mono sound at a direction.

    It uses a measured head's nearest direction, and writes at the head's sample rate. An array
    gives a file with all its channels.

    \b
    Example:
      binloc render voice.wav -o left.wav --azimuth 60 --elevation 10
    """
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.acoustics import scene
    from nengo_binloc.acoustics.directions import great_circle
    from nengo_binloc.acoustics.microphone_array import MicrophoneArray
    from nengo_binloc.io.audio.files import read_sound, write_sound
    from nengo_binloc.io.heads.load import load_head

    check_output(output, [sound, head])
    source, ears = read_sound(sound), load_head(head, rate=head_rate, mirror=mirror_head)
    if source.samples.shape[1] > 1:
        note(f"{sound} has {source.samples.shape[1]} channels; they are mixed to one.")
    write_sound(output, scene.render(source, ears, azimuth, elevation, snr=snr, seed=seed))
    if isinstance(ears, MicrophoneArray):  # which hears exactly that direction
        return
    index = ears.nearest(azimuth, elevation)
    used = ears.azimuth[index], ears.elevation[index]
    if great_circle(azimuth, elevation, *used) > 0.05:
        note(f"Used the head's nearest direction: azimuth {used[0]:g}, elevation {used[1]:g}.")
