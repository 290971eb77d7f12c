"""Sounds as a head hears them while it turns, or while they move."""

import functools

import numpy as np
from _trials import head

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import wrap_azimuth

_BLOCK = 0.01  # s


@functools.cache
def ring(name: str, elevation: float = 0.0) -> binloc.Head:
    """One elevation of a head, in steps of a degree. Neighbours are aligned in time, then mixed."""
    whole = head(name)
    if whole.lateral_only:
        return whole
    near = np.flatnonzero(np.abs(whole.elevation - elevation) < 2.5)
    near = near[np.argsort(whole.azimuth[near])]
    azimuths, size = np.arange(-179.0, 181), 2 * whole.responses.shape[2]
    known = np.r_[whole.azimuth[near[-1]] - 360, whole.azimuth[near], whole.azimuth[near[0]] + 360]
    spectra = np.fft.rfft(whole.responses[[near[-1], *near, near[0]]], size)
    below = np.searchsorted(known, azimuths, side="right") - 1
    share = ((azimuths - known[below]) / np.diff(known)[below])[:, None, None]
    a, b = spectra[below], spectra[below + 1]
    lags = np.fft.irfft(b * a.conj(), 8 * size).argmax(axis=2) / 8
    lags = (lags + size / 2) % size - size / 2
    delay = -2j * np.pi * lags[..., None] * np.fft.rfftfreq(size)
    mixed = ((1 - share) * a + share * b * np.exp(-delay)) * np.exp(share * delay)
    responses = np.fft.irfft(mixed)[..., : size // 2]
    return binloc.Head(name, responses, whole.rate, azimuths, np.full(360, elevation))


def heard(sound, through, path, elevation=0.0, snr=30.0, seed=0) -> binloc.Sound:
    """``sound`` from ``path``: rows of a time and the azimuth relative to the head."""
    play = binloc.Scene(sound, through, snr=snr).player(through.rate, seed)
    block, (times, azimuths) = round(_BLOCK * through.rate), np.transpose(path)
    middles = (np.arange(round(sound.duration / _BLOCK)) + 0.5) * _BLOCK
    angles = wrap_azimuth(np.interp(middles, times, azimuths))
    samples = np.concatenate([play(block, np.array([a, elevation])) for a in angles])
    return binloc.Sound(samples, through.rate)


def seen_from(yaw, world_azimuth):
    """The path of a source that stands still, relative to a head with these (time, yaw) rows."""
    return np.array(yaw) * [1, -1] + [0, world_azimuth]
