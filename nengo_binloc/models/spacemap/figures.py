"""A picture of the map's spikes."""

from typing import TYPE_CHECKING

import numpy as np

from nengo_binloc._storage.files import PathLike
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.backends.feeding import hear
from nengo_binloc.errors import InputError
from nengo_binloc.io.audio.recording import open_recording
from nengo_binloc.localizer.localizer import Audio, Localizer
from nengo_binloc.plotting.figures import new_figure, save_figure
from nengo_binloc.spiking.hearing import FRAME, RATE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_COLUMNS = 2000  # a longer recording has several frames in each


def plot_map_spikes(localizer: Localizer, sound: Audio, path: PathLike | None = None) -> "Figure":
    """Draw the firing rates of a map's neurons over time, in order of lateral angle.

    A model with two maps gets two panels: one for all sound, and one for sound that has just risen
    above its background.

    Parameters
    ----------
    localizer
        A localizer whose model has a map of direction neurons, such as ``spacemap``.
    sound
        A file or a `Sound`, with two channels.
    path
        A file to save the figure to, if it is to be saved.

    Returns
    -------
    figure :
        The Matplotlib figure.

    Examples
    --------
    >>> import nengo_binloc as binloc
    >>> head = binloc.load_head("mics:0.15")
    >>> ears = binloc.render(binloc.speech_like(0.5, 44100), head, azimuth=30)
    >>> figure = binloc.plot_map_spikes(binloc.Localizer(head, "spacemap-tiny"), ears, "map.png")
    """
    if (places := localizer.model.places) is None:
        raise InputError(f"The {localizer.model.name} model has no map. Use model='spacemap'.")
    recording, network = open_recording(sound), localizer.model.network(localizer.seed)
    session = localizer.backend.open(network, localizer.seed)
    try:
        counts = np.concatenate([each["map"] for each in hear(session, network, recording)])
    finally:
        session.close()
    frames = -(-len(counts) // _MOST_COLUMNS)
    rates = np.add.reduceat(counts, range(0, len(counts), frames)) * RATE / FRAME / frames
    lateral = lateral_angle(*places.T)
    order, ticks = np.argsort(lateral, kind="stable"), np.linspace(0, len(places) - 1, 5, dtype=int)
    maps = rates.T.reshape(-1, len(places), len(rates))
    figure, _ = new_figure(len(maps), 1, panel=(7, 2.4))
    for axes, own, title in zip(
        list(figure.axes), maps, ["All sound", "What is new"], strict=False
    ):
        extent = 0, len(counts) * FRAME / RATE, -0.5, len(places) - 0.5
        image = axes.imshow(own[order], "magma", aspect="auto", origin="lower", extent=extent)
        axes.set_yticks(ticks, [f"{angle:.0f}" for angle in lateral[order][ticks]])
        axes.set(title=title, xlabel="time (s)", ylabel="lateral angle (°)")
        figure.colorbar(image, ax=axes, label="spikes a second")
    if path is not None:
        save_figure(figure, path)
    return figure
