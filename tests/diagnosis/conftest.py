import warnings

import numpy as np
import pytest
import soundfile
from scipy import fft

import nengo_binloc as binloc

RATE = 16000


@pytest.fixture(scope="session")
def in_a_room():
    """What microphones at (x, y, z) hear of a talker at an azimuth, at 16 kHz.

    It is geometry alone, and uses no head or room of the package. The echoes are plane waves from
    all around, which fade by 60 dB in 0.5 s.
    """

    def heard(positions, azimuth, echoes=6000, seconds=5, seed=0):
        generator, size = np.random.default_rng(seed), RATE
        toward = generator.standard_normal((1 + echoes, 3))
        toward[0] = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth)), 0
        toward /= np.linalg.norm(toward, axis=1, keepdims=True)
        times = np.r_[0, generator.uniform(0.004, 0.4, echoes)]
        sizes = np.r_[1, generator.normal(0, 3, echoes) / np.sqrt(echoes)] * 10 ** (-6 * times)
        arrivals = 0.01 + times[:, None] - toward @ np.transpose(positions) / 343
        # Each arrival is an impulse on a grid that is 16 times finer than the samples.
        fine = np.zeros((len(positions), 16 * size))
        for own, row in zip(arrivals.T, fine, strict=True):
            np.add.at(row, np.rint(16 * RATE * own).astype(int), sizes)
        responses = fft.irfft(fft.rfft(fine)[:, : size // 2 + 1])
        wave, length = binloc.speech_like(seconds, RATE, seed).samples[:, 0], (seconds + 1) * RATE
        clean = fft.irfft(fft.rfft(responses, length) * fft.rfft(wave, length)).T[: len(wave)]
        return clean + 0.005 * clean.std() * generator.standard_normal(clean.shape)

    return heard


@pytest.fixture(scope="session")
def pair(in_a_room):
    """The same for two bare microphones."""
    return lambda spacing, *rest, **how: in_a_room([(0, spacing, 0), (0, 0, 0)], *rest, **how)


@pytest.fixture(scope="session")
def said():
    """Calls a function, and returns its result and its warnings."""

    def call(function, *arguments, **keywords):
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = function(*arguments, **keywords)
            result = list(result) if hasattr(result, "__next__") else result
        return result, [str(each.message) for each in caught]

    return call


@pytest.fixture(params=["made", "recorded"])
def awkward(request, data, pair, tmp_path):
    """Finds an awkward file by name: one that is made here, or its twin with recorded speech."""
    if request.param == "recorded":
        return lambda name: data(f"awkward/{name}")

    def late(ears, count):
        return np.column_stack([ears[count:, 0], ears[:-count, 1]])

    def made(name):
        voice = binloc.speech_like(2, RATE).samples
        hiss = 1e-3 * np.random.default_rng(0).standard_normal((len(voice), 2))
        samples = {
            "one_sample_late.wav": lambda: late(pair(0.058, 0, seconds=2), 1),
            "two_clocks.wav": lambda: late(pair(0.15, 40, seconds=3), 80),
            "mono_twice.wav": lambda: 100 * hiss[:, [0, 0]],
            "xy_pair.wav": lambda: voice * (1 + np.cos(np.radians([15, 105]))) / 2 + hiss,
        }.get(name, lambda: pair(0.15, 25, seconds=2)[:, :1])()
        soundfile.write(tmp_path / name, samples / np.abs(samples).max() / 2, RATE, "PCM_16")
        return tmp_path / name

    return made
