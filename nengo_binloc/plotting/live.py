"""The pictures in Nengo GUI's views, from plain arrays. The left is always drawn on the left."""

from collections.abc import Callable

import numpy as np

from nengo_binloc.acoustics.directions import to_vectors, wrap_azimuth
from nengo_binloc.plotting.figures import COLOURS
from nengo_binloc.plotting.svg import Axis, Chart, dots, picture, shortened, text

Direction = tuple[float, float]
_CELL = 4  # degrees on the map
_COVERED = 12  # degrees around a known direction
_SHARPNESS = 5  # directions compete near the top of the range, so the colours are spent there
_BLUE, _ORANGE = COLOURS[:2]


def _ticks(*values: float) -> dict[float, object]:
    return {value: f"{value:g}" for value in values}


def _channel_ticks(frequencies: np.ndarray, first: int = 0) -> dict[float, object]:
    held = [hertz for hertz in (500, 2000, 8000) if frequencies[0] <= hertz <= frequencies[-1]]
    rows = np.interp(held, frequencies, first + 0.5 + np.arange(len(frequencies)))
    return {row: f"{hertz / 1000:g}" for row, hertz in zip(rows, held, strict=True)}


def cochleogram(frequencies: np.ndarray, span: float, name: str) -> Callable[[np.ndarray], str]:
    """Draws ``span`` seconds of levels, (frames, 2, channels) from 0 to 1, under ``name``."""
    n = len(frequencies)
    ticks = _channel_ticks(frequencies) | _channel_ticks(frequencies, n + 2)
    ears = Axis("kHz: right ear, left ear", 0, 2 * n + 2, ticks)
    chart = Chart(Axis("time (s)", -span, 0, _ticks(-span, -span / 2, 0)), ears)

    title = f"cochleogram of {shortened(name, 45)}"

    def draw(levels: np.ndarray) -> str:
        rows = np.hstack([levels[:, 1], np.full((len(levels), 2), np.nan), levels[:, 0]]).T
        return chart.draw(title, chart.image(rows))

    return draw


def detector_spikes(frequencies: np.ndarray, longest: float) -> Callable[[np.ndarray], str]:
    """Draws (channels, leads) spike counts, for leads of the left ear from -``longest`` s up."""
    ms = 1000 * longest
    leads = Axis("lead of the left ear (ms)", ms, -ms, _ticks(*np.arange(-2, 3) * int(ms) / 2))
    chart = Chart(leads, Axis("kHz", 0, len(frequencies), _channel_ticks(frequencies)))

    def draw(counts: np.ndarray) -> str:
        shares = counts / np.maximum(counts.max(axis=1, keepdims=True), 1)
        title = f"coincidence detectors: {counts.sum():,.0f} spikes in 10 ms"
        return chart.draw(title, chart.image(shares[:, ::-1]))

    return draw


def direction_map(
    directions: np.ndarray,
) -> Callable[[np.ndarray, Direction | None, float, Direction | None], str]:
    """Draws the activation (0 to 1) of ``directions``, an estimate, its confidence and a truth."""
    chart = Chart(
        Axis("azimuth (°): + left, 0 ahead", 180, -180, _ticks(*range(-180, 181, 90))),
        Axis("elevation (°)", -90, 90, _ticks(*range(-90, 91, 45))),
    )
    azimuths = np.arange(180 - _CELL / 2, -180, -_CELL)
    vectors = to_vectors(*directions.T)
    cells = to_vectors(azimuths, np.arange(_CELL / 2 - 90, 90, _CELL)[:, None])
    nearest = np.array([(row @ vectors.T).argmax(axis=1) for row in cells])
    covered = np.sum(cells * vectors[nearest], axis=-1) > np.cos(np.radians(_COVERED))

    def draw(
        activation: np.ndarray,
        estimate: Direction | None,
        confidence: float,
        truth: Direction | None,
    ) -> str:
        parts = [chart.image(np.where(covered, activation[nearest] ** _SHARPNESS, np.nan))]
        title = "no source"
        if estimate is not None:
            x, y = chart.place(*estimate)
            cross = f"M{x - 5:.0f} {y - 5:.0f}l10 10m0-10l-10 10"
            parts.append(f'<path d="{cross}" stroke="{_ORANGE}" stroke-width="3"/>')
            title = f"\N{MULTIPLICATION SIGN} estimate {_angles(estimate)} ({confidence:.0%} sure)"
        if truth is not None:
            x, y = chart.place(*truth)
            ring = f'<circle cx="{x:.0f}" cy="{y:.0f}" r="10" fill="none"'
            parts.append(f'{ring} stroke="white" stroke-width="4"/>{ring} stroke="black"/>')
            title = f"\N{WHITE CIRCLE} truth {_angles(truth)} | {title}"
        return chart.draw(title, *parts)

    return draw


def _angles(direction: Direction) -> str:
    return f"{round(direction[0])}°, {round(direction[1])}°"


def head_from_above(heading: float, source: float, heard: float | None) -> str:
    """A head and a source, in degrees in the room, and the azimuth that the head ``heard``."""

    def turned(angle: float, shapes: str) -> str:
        return f'<g transform="translate(130 150) rotate({-angle:.1f})">{shapes}</g>'

    skin = 'fill="#eee" stroke="#444" stroke-width="2"'
    head = (
        f'<g {skin}><path d="M-9-30L0-48L9-30"/><ellipse rx="37" ry="9"/>'
        '<ellipse rx="30" ry="34"/></g>'
    )
    parts = [
        turned(0, '<circle r="110" fill="none" stroke="#ccc"/>'),
        turned(source, f'<circle cy="-110" r="10" fill="{_BLUE}"/>'),
    ]
    if heard is not None:
        ray = f'<path d="M0 0V-96" stroke="{_ORANGE}" stroke-width="3" stroke-dasharray="6 4"/>'
        parts.append(turned(heading + heard, ray))
    source, facing = (round(float(wrap_azimuth(angle))) for angle in (source, heading))
    title = text(130, 16, f"source {source}° | head {facing}°")
    return picture(260, 275, *parts, turned(heading, head), title)


def weights_by_delay(delays: np.ndarray, largest: float) -> Callable[[np.ndarray, str], str]:
    """Draws (2, fibres) weights up to ``largest`` against their ``delays``, s, under a title."""
    microseconds = 1e6 * delays
    longest = max(microseconds.max(), 1)
    step = 2 * 10 ** np.floor(np.log10(longest / 2))
    chart = Chart(
        Axis("axonal delay (µs)", 0, longest, _ticks(*np.arange(0, longest, step))),
        Axis("weight / largest", -0.03, 1.15, _ticks(0, 0.5, 1)),
    )
    legend = "".join(
        chart.note(share * longest, 1.06, ear, colour)
        for share, ear, colour in [(0.4, "left ear", _BLUE), (0.6, "right ear", _ORANGE)]
    )

    def draw(weights: np.ndarray, title: str) -> str:
        ears = zip(microseconds, weights / largest, (_BLUE, _ORANGE), strict=True)
        return chart.draw(title, legend, *(dots(*chart.place(x, y), c, 3.5) for x, y, c in ears))

    return draw
