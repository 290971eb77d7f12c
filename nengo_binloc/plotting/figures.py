"""Making and saving figures in one style, without pyplot and its global state."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nengo_binloc._storage.files import PathLike, atomic_path, check_output
from nengo_binloc.errors import OutputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
# Okabe and Ito's colours, which stay distinct with any kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
COLOUR_MAP = "viridis"
_LONGEST_TEXT = 80  # characters; more would push the panels out of the figure


def new_figure(
    rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (4.2, 3.2), **subplots: Any
) -> tuple["Figure", Any]:
    """A figure and its axes, as from `Figure.subplots`; each ``panel`` is so many inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(columns * panel[0], rows * panel[1]), dpi=130, layout="constrained")
    axes = figure.subplots(rows, columns, **subplots)
    for each in figure.axes:
        each.set_prop_cycle(color=COLOURS)
        each.tick_params(labelsize=9)
        for side in {"top", "right"} & set(each.spines):
            each.spines[side].set_visible(False)
    return figure, axes


def plain(text: object) -> str:
    """A file name or other outside text, such that a title or label shows it as it is."""
    shown = "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in str(text))
    if len(shown) > _LONGEST_TEXT:
        shown = "\N{HORIZONTAL ELLIPSIS}" + shown[1 - _LONGEST_TEXT :]
    # A legend leaves out any label that starts with an underscore.
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")


def check_figure_path(path: PathLike) -> None:
    """Refuse, before any long work, a path that `save_figure` could not write."""
    if Path(path).suffix.lower() not in FORMATS:
        raise OutputError(f"Cannot write {path}: end its name with one of {', '.join(FORMATS)}.")
    check_output(path)


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write ``figure`` atomically, in the format that the suffix names."""
    check_figure_path(path)
    with atomic_path(path) as temporary, warnings.catch_warnings():
        # A letter of a file name that the font lacks is drawn as a box, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(temporary, format=Path(path).suffix[1:].lower())
