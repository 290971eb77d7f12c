"""Small SVG pictures for Nengo GUI, which sends them to the browser many times a second."""

import base64
import functools
import html
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nengo_binloc.plotting.figures import COLOUR_MAP

_SHADES = 15  # and one for no value: four bits a pixel
_LEFT, _TOP, _RIGHT, _BOTTOM = 46, 28, 16, 36  # margins around the axes
_KEY, _LEGEND = 44, 20  # what a colour key adds on the right, and a legend below
_LETTER = 6  # the mean width of a character
GREY = "#ebebeb"  # no value


def shortened(name: str, longest: int) -> str:
    """The end of a long name, which is the telling part of a path."""
    return name if len(name) <= longest else "\N{HORIZONTAL ELLIPSIS}" + name[1 - longest :]


def text(x: float, y: float, words: object, attributes: str = "") -> str:
    """Centred text. It stays text, whatever characters it holds."""
    shown = "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in str(words))
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{html.escape(shown)}</text>'


def picture(width: float, height: float, *parts: str) -> str:
    """An SVG element that fills its view and keeps its proportions."""
    svg = (
        f'<svg width="100%" height="100%" viewBox="0 0 {width} {height}" font-size="12" '
        f'font-family="sans-serif" text-anchor="middle">{"".join(parts)}</svg>'
    )
    return svg.encode("ascii", "xmlcharrefreplace").decode()


def dots(x: ArrayLike, y: ArrayLike, colour: str, size: float) -> str:
    """Round dots, as strokes of no length: a third of the bytes that circles take."""
    path = "".join(f"M{a:.0f} {b:.0f}h0" for a, b in np.broadcast(x, y))
    return f'<path d="{path}" stroke="{colour}" stroke-width="{size}" stroke-linecap="round"/>'


def legend(middle: float, y: float, entries: Sequence[tuple[str, str]]) -> str:
    """A centred row of marks, each drawn around (0, 0) and up to 20 wide, with their meanings."""
    widths = [34 + _LETTER * len(meaning) for _, meaning in entries]
    starts = middle + 14 - sum(widths) / 2 + np.cumsum([0, *widths[:-1]])
    return "".join(
        f'<g transform="translate({x:.0f} {y:.0f})" text-anchor="start">'
        f"{mark}{text(14, 4, meaning)}</g>"
        for x, (mark, meaning) in zip(starts, entries, strict=True)
    )


@functools.cache
def _palette() -> bytes:
    from matplotlib import colormaps

    shades = colormaps[COLOUR_MAP](np.linspace(0, 1, _SHADES), bytes=True)[:, :3]
    return shades.tobytes() + bytes.fromhex(GREY[1:])


def _png(values: np.ndarray) -> str:
    from PIL import Image

    shades = np.rint(np.clip(values, 0, 1) * (_SHADES - 1))
    image = Image.fromarray(np.nan_to_num(shades, nan=_SHADES).astype(np.uint8))
    image.putpalette(_palette())
    buffer = io.BytesIO()
    image.save(buffer, "PNG", bits=4, compress_level=3)
    return base64.b64encode(buffer.getvalue()).decode()


@dataclass(frozen=True)
class Axis:
    """An axis from ``start`` to ``stop``, with the text to put at each tick."""

    label: str
    start: float
    stop: float
    ticks: Mapping[float, object]

    def share(self, values: ArrayLike) -> np.ndarray:
        """How far along it ``values`` are, from 0 to 1."""
        return (np.asarray(values) - self.start) / (self.stop - self.start)


@dataclass(frozen=True)
class Chart:
    """Two axes around an area of ``width`` by ``height``.

    ``key`` is the axis of an image's colours, and ``marks`` are the entries of a `legend`.
    """

    x: Axis
    y: Axis
    key: Axis | None = None
    marks: Sequence[tuple[str, str]] = ()
    width: float = 360
    height: float = 180

    def place(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The picture's coordinates of points on the axes."""
        return _LEFT + self.width * self.x.share(x), _TOP + self.height * (1 - self.y.share(y))

    def image(self, values: np.ndarray) -> str:
        """Fill the area with (rows, columns) from 0 to 1, the first row lowest; NaN is grey."""
        return (
            f'<image {self._area} preserveAspectRatio="none" style="image-rendering:pixelated" '
            f'href="data:image/png;base64,{_png(values[::-1])}"/>'
        )

    def note(self, x: float, y: float, words: str, colour: str) -> str:
        """Text at a point on the axes."""
        across, down = self.place(x, y)
        return text(float(across), float(down), words, f'fill="{colour}"')

    def draw(self, title: object, *parts: str) -> str:
        """The whole picture."""
        width = _LEFT + self.width + _RIGHT + _KEY * bool(self.key)
        height = _TOP + self.height + _BOTTOM + _LEGEND * bool(self.marks)
        return picture(width, height, *parts, self._frame, text(_LEFT + self.width / 2, 13, title))

    @property
    def _area(self) -> str:
        return f'x="{_LEFT}" y="{_TOP}" width="{self.width}" height="{self.height}"'

    @functools.cached_property
    def _frame(self) -> str:
        floor, middle = _TOP + self.height, _TOP + self.height / 2
        across = [text(float(self.place(x, 0)[0]), floor + 14, s) for x, s in self.x.ticks.items()]
        up = [text(_LEFT - 4, float(self.place(0, y)[1]) + 4, s) for y, s in self.y.ticks.items()]
        return (
            f'<rect {self._area} fill="none" stroke="#888"/>{"".join(across)}'
            f'<g text-anchor="end">{"".join(up)}</g>'
            + text(_LEFT + self.width / 2, floor + 30, self.x.label)
            + text(-middle, 12, self.y.label, 'transform="rotate(-90)"')
            + (self._colour_key(self.key) if self.key else "")
            + (legend(_LEFT + self.width / 2, floor + 45, self.marks) if self.marks else "")
        )

    def _colour_key(self, key: Axis) -> str:
        x, floor = _LEFT + self.width + 8, _TOP + self.height
        # Each shade reaches to the top, and the next one covers all but its share.
        heights = self.height * (1 - np.maximum(np.arange(_SHADES) - 0.5, 0) / (_SHADES - 1))
        shades = "".join(
            f'<rect x="{x}" y="{_TOP}" width="9" height="{height:.0f}" '
            f'fill="#{_palette()[3 * n : 3 * n + 3].hex()}"/>'
            for n, height in enumerate(heights)
        )
        ticks = "".join(
            text(x + 12, floor + 4 - self.height * float(key.share(value)), words)
            for value, words in key.ticks.items()
        )
        label = text(self.height / 2 - floor, x + 46, key.label, 'transform="rotate(-90)"')
        return f'<g class="key">{shades}<g text-anchor="start">{ticks}</g>{label}</g>'
