"""binloc demo"""

import click

from nengo_binloc.cli import options
from nengo_binloc.cli.console import note
from nengo_binloc.cli.output import Printer


@click.command()
@options.localizer_options
@options.format_option
@click.option("--plot", metavar="FILE", default="binloc-demo.png", show_default=True)
def demo(setup: options.Setup, output_format: str, plot: str) -> None:
    """Render sounds at known directions, and find them.

    \b
    Example:
      binloc demo --head sphere:0.0875 --model synchrony
    """
    from nengo_binloc._storage.files import check_output
    from nengo_binloc.localizer.demo import SNR, demo_scenes
    from nengo_binloc.localizer.results import plot_results
    from nengo_binloc.plotting.figures import check_figure_path

    check_figure_path(plot)
    check_output(plot, setup.inputs)
    localizer, head = setup.localizer(), setup.rendering_head
    neurons = localizer.network.n_neurons
    note(f"{neurons:,} spiking neurons listen through {head.name}, at {SNR:g} dB SNR.")
    scenes = demo_scenes(head, setup.seed)
    *plain, (over_music, _) = scenes
    results = localizer.locate_many(sound for sound, _ in plain)
    results.append(localizer.locate(over_music, voice=localizer.model.tells_voice))
    printer = Printer(output_format, localizer)
    for result, (_, (azimuth, elevation)) in zip(results, scenes, strict=True):
        labels = {"file": result.name, "true_azimuth": azimuth, "true_elevation": elevation}
        truth = f"{result.name:19} truth {azimuth:6.1f}, {elevation:5.1f}   estimate"
        printer.show(labels, result, truth)
    plot_results(results, plot, [truth for _, truth in scenes])
    note(f"Saved the picture as {plot}. Next: binloc locate YOUR_RECORDING.wav")
