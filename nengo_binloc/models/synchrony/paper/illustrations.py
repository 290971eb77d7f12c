"""The first paper's Figures 4, 5 and 7, which show sounds and filters and need no neurons."""

import numpy as np

from nengo_binloc.acoustics.directions import great_circle
from nengo_binloc.frontend.gammatone import GammatoneBank
from nengo_binloc.models.synchrony import figures as plots
from nengo_binloc.models.synchrony.paper.bench import TONES, Bench
from nengo_binloc.spiking.hearing import RATE

_SMOOTHING = RATE // 200  # samples in a column of a cochleogram
_FILTER = round(0.045 * RATE)  # samples
_FILTERED = (200.0, 500.0, 1000.0, 2000.0)  # Hz
_DIRECTIONS = [(0, 0), (90, 30), (-135, -30)]
_LOW_CHANNELS = (217.0, 297.0)  # Hz
_SOURCE = (45, -15)  # the direction of the papers' grid nearest to Figure 7's


def cochleograms(bench: Bench) -> None:
    """Figure 4: the first sound of each kind, filtered, rectified and smoothed."""
    frequencies, panels = bench.params.frequencies(), {}
    for kind in [*bench.broadband, TONES]:
        samples = bench.trials(kind, 1)[0].sound.resampled(RATE).samples[:, :1]
        samples = np.pad(samples, [(0, -len(samples) % _SMOOTHING), (0, 0)])
        bands = np.maximum(GammatoneBank(frequencies, RATE, inputs=1).process(samples), 0)
        panels[kind] = bands.reshape(-1, _SMOOTHING, len(frequencies)).mean(axis=1)
    caption = "Figure 4. Cochleograms of one test sound of each kind."
    bench.run.save(plots.cochleograms(frequencies, _SMOOTHING / RATE, panels), "figure_4", caption)


def neural_filters(bench: Bench) -> None:
    """Figure 5: the left ear's responses through gammatones, and the gammatones alone."""
    head, frequencies = bench.head, [min(f, bench.params.high) for f in _FILTERED]
    responses = {
        f"{head.azimuth[n]:.0f}°, {head.elevation[n]:.0f}°": head.responses[n, 0, :_FILTER]
        for n in (head.nearest(*direction) for direction in _DIRECTIONS)
    }
    rows = {
        name: GammatoneBank(frequencies, RATE, inputs=1).process(
            np.pad(taps, (0, _FILTER - len(taps)))[:, None]
        )
        for name, taps in {**responses, "gammatone": np.ones(1)}.items()
    }
    caption = (
        "Figure 5. The ideal model's filters, 45 ms long: the left ear's response to three "
        "directions (azimuth, elevation) in four channels. The last row is the gammatone alone."
    )
    bench.run.save(plots.filters(frequencies, rows), "figure_5", caption)


def crossing_itds(bench: Bench) -> None:
    """Figure 7: the directions that share a source's ITD differ from one channel to the next."""
    head, frequencies = bench.head, np.array(_LOW_CHANNELS)
    itds = head_phases(bench, frequencies) / frequencies
    directions = np.column_stack([head.azimuth, head.elevation])
    source = int(great_circle(*_SOURCE, *directions.T).argmin())
    caption = (
        "Figure 7. The head's interaural time difference in two low channels. Each line joins the "
        "directions that have the same one as the source (+); only where the two lines cross do "
        "both channels agree."
    )
    bench.run.save(plots.itd_maps(directions, frequencies, itds, source), "figure_7", caption)


def head_phases(bench: Bench, frequencies: np.ndarray) -> np.ndarray:
    """The (directions, frequencies) phases by which the left ear leads, in cycles."""
    times = np.arange(bench.head.responses.shape[2]) / RATE
    spectra = bench.head.responses @ np.exp(-2j * np.pi * times[:, None] * frequencies)
    return np.angle(spectra[:, 0] * spectra[:, 1].conj()) / (2 * np.pi)
