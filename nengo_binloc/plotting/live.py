"""The pictures in Nengo GUI's views, from plain arrays. The left is always drawn on the left.

Each class has a method ``draw``, and a picture ``empty`` for the time before there are any data.
"""

import numpy as np

from nengo_binloc.acoustics.directions import (
    from_vectors,
    one_lateral_angle,
    to_vectors,
    wrap_azimuth,
)
from nengo_binloc.plotting.figures import COLOURS
from nengo_binloc.plotting.svg import GREY, Axis, Chart, dots, legend, picture, shortened, text

Direction = tuple[float, float]
_CELL = 4  # degrees on the map
_COVERED = 12  # degrees around a known direction
_SHARPNESS = 5  # directions compete near the top of the range, so the colours are spent there
_RANGE = 40  # dB in the cochleogram, below its loudest point
_MOST_SPIKES = 12  # in a frame, at the top of the raster's colours
_PROMPT = "press play"
_BLUE, _ORANGE = COLOURS[:2]

# Marks, drawn around (0, 0).
_CROSS = f'<path d="M-5-5l10 10m0-10l-10 10" stroke="{_ORANGE}" stroke-width="3"/>'
_SOURCE = f'<circle r="8" fill="{_BLUE}"/>'
_HEARD = f'stroke="{_ORANGE}" stroke-width="3"'
_MIRRORED = 'stroke="#aaa" stroke-width="1.5" stroke-dasharray="2 3"'


def _ticks(*values: float) -> dict[float, object]:
    return {value: f"{value:g}" for value in values}


def _channel_ticks(frequencies: np.ndarray, first: int = 0) -> dict[float, object]:
    held = [hertz for hertz in (500, 2000, 8000) if frequencies[0] <= hertz <= frequencies[-1]]
    rows = np.interp(held, frequencies, first + 0.5 + np.arange(len(frequencies)))
    return {row: f"{hertz / 1000:g}" for row, hertz in zip(rows, held, strict=True)}


def _past(span: float) -> Axis:
    return Axis("time (s)", -span, 0, _ticks(-span, -span / 2, 0))


class Cochleogram:
    """The last ``span`` seconds of both ears' channels, for a sound called ``name``."""

    def __init__(self, frequencies: np.ndarray, span: float, name: str) -> None:
        n = len(frequencies)
        ticks = _channel_ticks(frequencies) | _channel_ticks(frequencies, n + 2)
        key = Axis("level below the peak (dB)", _RANGE, 0, _ticks(_RANGE, _RANGE / 2, 0))
        self._chart = chart = Chart(_past(span), Axis("frequency (kHz)", 0, 2 * n + 2, ticks), key)
        self._title = f"cochleogram of {shortened(name, 45)}"
        self._ears = "".join(
            chart.note(-0.91 * span, first + 0.84 * n, ear, "white")
            for first, ear in [(n + 2, "left ear"), (0, "right ear")]
        )
        self.empty = self._draw(np.zeros((1, 2, n)), f"cochleogram: {_PROMPT}")

    def draw(self, levels: np.ndarray) -> str:
        """Draw (frames, 2, channels) levels in dB above the threshold of hearing."""
        return self._draw(1 + (levels - max(levels.max(), _RANGE)) / _RANGE, self._title)

    def _draw(self, shades: np.ndarray, title: str) -> str:
        rows = np.hstack([shades[:, 1], np.full((len(shades), 2), np.nan), shades[:, 0]]).T
        return self._chart.draw(title, self._chart.image(rows), self._ears)


class DetectorSpikes:
    """Coincidence detectors for leads of the left ear from -``longest`` s up to ``longest``."""

    def __init__(self, frequencies: np.ndarray, longest: float) -> None:
        ms = 1000 * longest
        self._chart = chart = Chart(
            Axis("lead of the left ear (ms)", ms, -ms, _ticks(*np.arange(-2, 3) * int(ms) / 2)),
            Axis("frequency (kHz)", 0, len(frequencies), _channel_ticks(frequencies)),
            Axis("spikes / channel's peak", 0, 1, _ticks(0, 0.5, 1)),
        )
        self.empty = chart.draw(f"coincidence detectors: {_PROMPT}", chart.image(np.zeros((1, 1))))

    def draw(self, counts: np.ndarray) -> str:
        """Draw a frame's (channels, leads) spike counts."""
        shares = counts / np.maximum(counts.max(axis=1, keepdims=True), 1)
        title = f"coincidence detectors: {counts.sum():,.0f} spikes in 10 ms"
        return self._chart.draw(title, self._chart.image(shares[:, ::-1]))


class MapRaster:
    """The last ``span`` seconds of neurons that prefer these ``laterals``, with a row for each."""

    def __init__(self, laterals: np.ndarray, span: float) -> None:
        self._order, ticks = np.argsort(laterals, kind="stable"), {}
        ordered = np.rint(laterals[self._order]).astype(int)
        for angle in range(-90, 91, 45):
            nearest = ordered[np.abs(ordered - angle).argmin()]
            ticks[np.flatnonzero(ordered == nearest).mean() + 0.5] = f"{nearest}°"
        counts = _ticks(0, _MOST_SPIKES / 2) | {_MOST_SPIKES: f"{_MOST_SPIKES}+"}
        self._chart = chart = Chart(
            _past(span),
            Axis("lateral angle: + left", 0, len(laterals), ticks),
            Axis("spikes in 10 ms", 0, _MOST_SPIKES, counts),
            width=260,
            height=140,
        )
        self.empty = chart.draw(f"map neurons: {_PROMPT}", chart.image(np.zeros((1, 1))))

    def draw(self, counts: np.ndarray) -> str:
        """Draw (frames, neurons) spike counts."""
        image = self._chart.image(counts.T[self._order] / _MOST_SPIKES)
        return self._chart.draw(f"spikes of {len(self._order):,} map neurons", image)


class DirectionMap:
    """The sphere, with each point coloured by the nearest of ``directions``."""

    def __init__(self, directions: np.ndarray, *, with_truth: bool) -> None:
        azimuths = np.arange(180 - _CELL / 2, -180, -_CELL)
        vectors = to_vectors(*directions.T)
        cells = to_vectors(azimuths, np.arange(_CELL / 2 - 90, 90, _CELL)[:, None])
        self._nearest = np.array([(row @ vectors.T).argmax(axis=1) for row in cells])
        closeness = np.sum(cells * vectors[self._nearest], axis=-1)
        self._covered = closeness > np.cos(np.radians(_COVERED))

        marks = [(_ring(0, 0, 6), "truth")] if with_truth else []
        marks += [(_CROSS, "estimate"), (dots([-6, 0, 6], 0, _ORANGE, 4), "cone of confusion")]
        if not self._covered.all():
            marks += [(f'<path d="M-7-6h14v12h-14z" fill="{GREY}" stroke="#888"/>', "no data")]
        self._chart = Chart(
            Axis("azimuth (°): + left, 0 ahead", 180, -180, _ticks(*range(-180, 181, 90))),
            Axis("elevation (°)", -90, 90, _ticks(*range(-90, 91, 45))),
            Axis("activation", 0, 1, {v**_SHARPNESS: f"{v:g}" for v in (0, 0.8, 0.9, 1)}),
            marks,
        )
        self.empty = self._chart.draw(f"directions: {_PROMPT}", self._image(np.zeros(len(vectors))))

    def draw(
        self,
        activation: np.ndarray,
        estimate: Direction | None,
        confidence: float,
        ambiguous: bool,
        truth: Direction | None,
    ) -> str:
        """Draw each direction's activation, from 0 to 1, under an estimate and a truth."""
        parts, title = [self._image(activation)], "no source"
        if estimate is not None and ambiguous:
            lateral = one_lateral_angle(*estimate)
            parts.append(dots(*self._chart.place(*_cone_of_confusion(lateral)), _ORANGE, 4))
            title = f"only the lateral angle is known: {round(lateral)}° ({confidence:.0%} sure)"
        elif estimate is not None:
            x, y = self._chart.place(*estimate)
            parts.append(f'<g transform="translate({x:.0f} {y:.0f})">{_CROSS}</g>')
            title = f"estimate {_angles(estimate)} ({confidence:.0%} sure)"
        if truth is not None:
            x, y = self._chart.place(*truth)
            parts.append(_ring(float(x), float(y), 10))
            title = f"truth {_angles(truth)} | {title}"
        return self._chart.draw(title, *parts)

    def _image(self, activation: np.ndarray) -> str:
        shades = activation[self._nearest] ** _SHARPNESS
        return self._chart.image(np.where(self._covered, shades, np.nan))


def _ring(x: float, y: float, radius: float) -> str:
    ring = f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{radius}" fill="none"'
    return f'{ring} stroke="white" stroke-width="4"/>{ring} stroke="black"/>'


def _cone_of_confusion(lateral: float) -> tuple[np.ndarray, np.ndarray]:
    """Azimuths and elevations all around the axis through the ears, at one lateral angle."""
    # Such a circle is one of constant elevation, with the axes for left and up exchanged.
    ahead, up, left = to_vectors(np.arange(3, 360, 6), lateral).T
    return from_vectors(np.column_stack([ahead, left, up]))


def _angles(direction: Direction) -> str:
    return f"{round(direction[0])}°, {round(direction[1])}°"


class HeadFromAbove:
    """A head in the middle of a room, with azimuth 0 at the top."""

    _HEAD = (
        '<g fill="#eee" stroke="#444" stroke-width="2"><path d="M-9-30L0-48L9-30"/>'
        '<ellipse rx="37" ry="9"/><ellipse rx="30" ry="34"/></g>'
    )

    def __init__(self) -> None:
        heard, mirrored = (f'<path d="M-9 0H9" {style}/>' for style in (_HEARD, _MIRRORED))
        marks = [(_SOURCE, "source"), (heard, "heard"), (mirrored, "also possible")]
        room = self._turned(0, '<circle r="110" fill="none" stroke="#ccc"/>')
        self._room = room + legend(140, 284, marks)
        self.empty = self._picture(_PROMPT, 0)

    def draw(self, heading: float, source: float, heard: float | None, *, ambiguous: bool) -> str:
        """Draw a head and a source, in degrees in the room, and the azimuth that was ``heard``.

        If that is ``ambiguous``, its mirror image between front and back is drawn too.
        """
        parts = [self._turned(source, f'<g transform="translate(0 -110)">{_SOURCE}</g>')]
        if heard is not None:
            rays = [(heard, _HEARD), (180 - heard, _MIRRORED)][: 1 + ambiguous]
            parts += [
                self._turned(heading + a, f'<path d="M0 0V-98" {style}/>') for a, style in rays
            ]
        source, facing = (round(float(wrap_azimuth(angle))) for angle in (source, heading))
        return self._picture(f"source {source}° | head {facing}°", heading, *parts)

    def _picture(self, title: str, heading: float, *parts: str) -> str:
        head = self._turned(heading, self._HEAD)
        return picture(280, 296, self._room, *parts, head, text(140, 16, title))

    @staticmethod
    def _turned(angle: float, shapes: str) -> str:
        return f'<g transform="translate(140 148) rotate({-angle:.1f})">{shapes}</g>'


class WeightsByDelay:
    """Synapses with (2, fibres) ``delays``, s, and weights up to ``largest``."""

    def __init__(self, delays: np.ndarray, largest: float) -> None:
        self._microseconds, self._largest = 1e6 * delays, largest
        longest = max(self._microseconds.max(), 1)
        step = 2 * 10 ** np.floor(np.log10(longest / 2))
        self._chart = Chart(
            Axis("axonal delay (µs)", 0, longest, _ticks(*np.arange(0, longest, step))),
            Axis("weight / largest", -0.03, 1.03, _ticks(0, 0.5, 1)),
            marks=[
                (f'<circle r="3" fill="{colour}"/>', ear)
                for colour, ear in [(_BLUE, "left ear"), (_ORANGE, "right ear")]
            ],
        )
        self.empty = self._chart.draw(f"{delays.size} synapses: {_PROMPT}")

    def draw(self, weights: np.ndarray) -> str:
        """Draw (2, fibres) weights."""
        shares = weights / self._largest
        ears = zip(self._microseconds, shares, (_BLUE, _ORANGE), strict=True)
        title = f"{np.sum(shares > 0.5)} of {shares.size} synapses strong"
        return self._chart.draw(
            title, *(dots(*self._chart.place(x, y), c, 3.5) for x, y, c in ears)
        )
