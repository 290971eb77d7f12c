"""binloc resources"""

import dataclasses
import json
import pkgutil
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from nengo_binloc.cli import options
from nengo_binloc.cli.console import printable
from nengo_binloc.cli.output import csv_line
from nengo_binloc.localizer.registry import names_a_file

if TYPE_CHECKING:
    from nengo_binloc.backends.loihi.resources import Resources
    from nengo_binloc.io.audio.recording import Recording
    from nengo_binloc.spiking.hearing import HearingNetwork

_NOISE = "0.5 s of white noise from straight ahead"
_ENDS = ("low", "high")
_LAMINARIS = "nengo_binloc.models.laminaris.network:learning_on_loihi"
_LAST = ("step", "plastic_synapses", "traced_axons", "weight_updates_per_second")
_Builder = Callable[[int], "HearingNetwork"]  # from a number of channels


@click.command()
@click.argument("file", required=False)
@options.head_option
@options.head_rate_option
@options.mirror_option
@options.model_option
@options.channels_option
@click.option("--chips", type=click.IntRange(min=1), default=1, metavar="N", help="On the board.")
@click.option(
    "--delays",
    type=click.Choice(["host", "relays"]),
    default="host",
    help="Delay spikes in lines on the host (the default), or by relay neurons on the chip, "
    "as the map models always do.",
)
@options.seed_option
@options.pair_option
@options.format_option
def resources(
    file: str | None,
    chips: int,
    delays: str,
    pair: tuple[int, int] | None,
    output_format: str,
    **choices: Any,
) -> None:
    """Show what a model needs on a Loihi chip.

    Spikes are counted for the two-channel recording FILE, or for white noise. Power and speed are
    estimates: nothing is run on a chip. The model may also be laminaris, whose synapses learn by
    STDP, with one neuron for each channel.

    \b
    Example:
      binloc resources --model synchrony --channels 40
    """
    setup = options.Setup(backend="native", **choices)
    recording = _recording(file, pair, setup)
    from nengo_binloc.backends.feeding import pieces_of
    from nengo_binloc.backends.loihi import resources as loihi
    from nengo_binloc.backends.loihi.lowering import delays_for

    name, channels, network, resized = _subject(setup)
    delays = delays_for(network, delays)
    needs = loihi.resources(network, pieces_of(recording, network), chips, delays)
    advice = _advice(needs, resized, channels, chips, delays) if needs.excess else None
    sizes = dataclasses.asdict(needs)
    leaving = {field: sizes.pop(field) for field in ("probes", "output_spikes_per_second")}
    last = {field: sizes.pop(field) for field in _LAST}
    fields = {
        "model": name,
        "channels": channels,
        "sound": recording.name if file else _NOISE,
        "delays": delays,
        **sizes,
        "fits": needs.excess is None,
        "advice": advice,
        "estimates_from": loihi.SOURCE,
        **leaving,
        "probe_limit": loihi.PROBE_LIMIT,
        **last,
    }
    if output_format == "json":
        click.echo(json.dumps(fields))
    elif output_format == "csv":
        click.echo(f"{csv_line(list(fields))}\n{csv_line(list(fields.values()))}")
    else:
        click.echo(_in_words(fields, chips))


def _recording(file: str | None, pair: tuple[int, int] | None, setup: options.Setup) -> "Recording":
    from nengo_binloc.acoustics.scene import render
    from nengo_binloc.acoustics.stimuli import white_noise
    from nengo_binloc.io.audio.channels import wanted
    from nengo_binloc.io.audio.recording import open_recording

    if file is not None:
        return open_recording(file, pair=wanted(setup.microphones, pair))
    head = setup.rendering_head
    noise = render(white_noise(0.5, head.rate, setup.seed), head, 0)
    return open_recording(noise, pair=setup.microphones)


def _subject(setup: options.Setup) -> tuple[str, int, "HearingNetwork", _Builder | None]:
    """The model's name, its channels, its network, and how to make it with other channels."""
    if setup.model == "laminaris":
        build, channels = pkgutil.resolve_name(_LAMINARIS), setup.channels or 12
        return setup.model, channels, build(channels), build

    def resized(channels: int) -> "HearingNetwork":
        return dataclasses.replace(setup, channels=channels).localizer().network

    model = (localizer := setup.localizer()).model
    fixed = names_a_file(setup.model) or not hasattr(model.params, "channels")
    return model.name, len(model.frequencies), localizer.network, None if fixed else resized


def _advice(
    needs: "Resources", resized: _Builder | None, channels: int, chips: int, delays: str
) -> str:
    from nengo_binloc.backends.loihi.resources import channels_that_fit

    ways = [f"--chips {needs.chips}"]
    if resized is None:
        ways.append("a smaller model")
    elif fewer := channels_that_fit(resized, channels, chips, delays):
        ways.insert(0, f"--channels {fewer}")
    return f"It would fit with {', or with '.join(ways)}."


def _in_words(fields: dict[str, Any], chips: int) -> str:
    power = "{:,.1f} to {:,.1f} mW".format(*(1e3 * fields[f"estimated_power_{e}"] for e in _ENDS))
    taken = "{:.1f} to {:.1f}".format(*(1e6 * fields[f"estimated_step_time_{e}"] for e in _ENDS))
    pace = "would keep" if fields["estimated_real_time"] else "may not keep"
    verdict = f"It fits on {chips} chip{'s' * (chips > 1)}."
    if not fields["fits"]:
        verdict = f"It does not fit. {fields['excess']}\n{fields['advice']}"
    plastic = (
        "  of which learn        {plastic_synapses:,} (with traces on {traced_axons:,} axons)\n"
    )
    updates = "  updates of weights    {weight_updates_per_second:,.0f}\n"
    learns = fields["plastic_synapses"] > 0
    return (
        "{model} with {channels} channels on Loihi (--delays {delays})\n"
        "  neurons on the chip   {neurons:,} ({relays:,} are relays)\n"
        "  neurons on the host   {host_neurons:,}\n"
        "  synapses              {synapses:,}\n"
        "{plastic}"
        "  cores                 {cores:,}\n"
        "  chips                 {chips:,}\n"
        "  spike probes          {probes:,} ({probe_limit})\n"
        "Per second, counted on the native engine for {heard}\n"
        "  spikes from the host  {input_spikes_per_second:,.0f}\n"
        "  spikes to the host    {output_spikes_per_second:,.0f}\n"
        "  spikes on the chip    {spikes_per_second:,.0f}\n"
        "  synaptic events       {synaptic_events_per_second:,.0f}\n"
        "{updates}"
        "Estimates, not measurements\n"
        "  power                 {power}\n"
        "  time for a step       {taken} of {sample:.1f} microseconds\n"
        "  real time             the cores alone {pace} it; the link is not estimated\n"
        "  source                {source}\n"
        "{verdict}"
    ).format(
        heard=printable(fields["sound"]),
        source=textwrap.fill(fields["estimates_from"], 66).replace("\n", "\n" + 24 * " "),
        plastic=plastic.format(**fields) * learns,
        updates=updates.format(**fields) * learns,
        power=power,
        taken=taken,
        sample=1e6 * fields["step"],
        pace=pace,
        verdict=verdict,
        **fields,
    )
