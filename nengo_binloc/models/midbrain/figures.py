"""The figures of Liu, Erwin and Wermter (2008)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from nengo_binloc.models.midbrain.level import ANGLES
from nengo_binloc.models.midbrain.network import level_differences
from nengo_binloc.models.midbrain.readout import MidbrainModel
from nengo_binloc.plotting.figures import COLOUR_MAP, COLOURS, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _draw_map(axes: "Axes", cells: np.ndarray, model: MidbrainModel, counts: np.ndarray) -> None:
    rows = np.arange(len(model.frequencies))
    mesh = axes.pcolormesh(cells, rows, counts, cmap=COLOUR_MAP, vmin=0)
    axes.set_yticks(rows[::3], [f"{frequency:.0f}" for frequency in model.frequencies[::3]])
    axes.set_ylabel("centre frequency (Hz)")
    axes.figure.colorbar(mesh, label="spikes")


def time_maps(
    model: MidbrainModel,
    features: np.ndarray,
    printed: MidbrainModel,
    flat: np.ndarray,
    angle: float,
) -> "Figure":
    """Figure 6, for a sound at ``angle``: with our membrane, and with the printed one."""
    figure, row = new_figure(1, 2, panel=(5, 3.6))
    for axes, each, heard in zip(row, (model, printed), (features, flat), strict=True):
        _draw_map(axes, 1e3 * each.itds, each, each.maps(heard)[0])
        axes.axvline(1e3 * model.time_fit.cue(angle), color="white", linestyle=":")
        source = ", as printed" if each is printed else ""
        axes.set_title(f"membrane time constant {1e3 * each.params.tau:g} ms{source}")
        axes.set_xlabel("lead of the left ear (ms)")
    figure.suptitle(f"Time map of a sound {angle:g}° to the left (dotted: Equation 3)")
    return figure


def level_map(model: MidbrainModel, features: np.ndarray, angle: float) -> "Figure":
    """Figure 7, for a sound at ``angle``."""
    figure, axes = new_figure(panel=(6, 3.8))
    _draw_map(axes, level_differences(), model, model.maps(features)[1])
    expected = model.level_table[np.abs(ANGLES - angle).argmin()]
    axes.plot(expected, np.arange(len(expected)), color="white", linestyle=":")
    axes.set_xlabel("left ear's level over the right's (dB)")
    figure.suptitle(f"Level map of a sound {angle:g}° to the left (dotted: the table)")
    return figure


def distributions(angles: np.ndarray, panels: Mapping[str, np.ndarray]) -> "Figure":
    """Figure 9. ``panels``, two to a row, are shares of spikes by (true, estimated) angle."""
    figure, grid = new_figure(len(panels) // 2, 2, panel=(4, 3.8), squeeze=False)
    true, estimated = np.meshgrid(angles, angles, indexing="ij")
    for axes, (title, shares) in zip(grid.flat, panels.items(), strict=True):
        axes.scatter(true, estimated, 650 * shares, COLOURS[0], marker="s", linewidths=0)
        axes.set(xticks=angles, yticks=angles, xlim=(-105, 105), ylim=(-105, 105))
        axes.set(xlabel="true angle (°)", ylabel="angle that the spikes stand for (°)")
        axes.set_title(title)
    figure.suptitle("Share of the spikes at each angle (area of the square)")
    return figure
