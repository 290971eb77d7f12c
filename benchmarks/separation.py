"""How much clearer is a separated talker than one microphone? With FastMNMF2 as a peer.

The rooms are pyroomacoustics's. The reference is the dry speech, aligned with the first
microphone. The table of words runs examples/transcribe.py with the Python in BINLOC_WHISPER.
"""

import functools
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import _array_scenes as scenes
import numpy as np
import pyroomacoustics as pra
import soundfile
from _trials import TUNING, head, localizer, run_tables
from pystoi import stoi
from scipy import linalg, signal

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.localizer.live import follower
from nengo_binloc.localizer.localizer import claim_in
from nengo_binloc.separation.mount import Mount
from nengo_binloc.separation.separator import Separator

RATE, TRIALS = scenes.RATE, 12
RING, PAIR = scenes.ring(4, 0.0325), scenes.ring(2, 0.075)[:, [1, 0, 2]]
TWO, MUSIC = "two talkers, 4 microphones", "a talker over music, 4 microphones"


def _live():
    """Sums of two of the walker's takes, each cut to its phrase. The reference has its echoes."""
    phrases, takes = [], list(scenes.live("walker"))
    for take in takes:
        energy = np.cumsum(take.samples[:, 0] ** 2)
        start = np.argmax(energy[24000:] - energy[:-24000])
        phrases.append(take.samples[start : start + 24000, :3] / np.sqrt(energy[-1]))
    for one, other in [(n, (n + 5) % len(takes)) for n in range(len(takes))]:
        both = phrases[one], np.roll(phrases[other], 4000, axis=0)
        directions, heard = np.r_[takes[one].directions, takes[other].directions], np.array(both)
        first = list(heard[..., 0])
        yield scenes.Scene(
            sum(both), takes[0].positions[:3], directions, 2, dry=first, images=first
        )


def _before_a_head(half):
    """Two talkers in a measured room, heard with the built-in head."""
    room, talkers = head(half.room).resampled(RATE), half.sounds("speech", 5)
    for n in range(TRIALS):
        azimuths = 10 * (n % 6) + 10, -10 * (n % 4) - 20
        dry = [talkers[(n + k) % len(talkers)].resampled(RATE).samples[:, 0] for k in (0, 3)]
        waves = [np.pad(each, (0, 5 * RATE))[: 5 * RATE] for each in dry]
        heard = [
            binloc.render(binloc.Sound(x, RATE), room, a).samples[: 5 * RATE]
            for x, a in zip(waves, azimuths, strict=True)
        ]
        heard = [0.03 * each / each.std() for each in heard]
        images = [each[:, 0] for each in heard]
        yield scenes.Scene(sum(heard), None, np.c_[azimuths, [0, 0]], 2, dry=waves, images=images)


@functools.cache
def sets(half):
    def made(first, positions, talkers, others=()):
        seeds = range(first, first + TRIALS)
        return [scenes.simulated(n, half is TUNING, positions, talkers, others, 5) for n in seeds]

    every = {
        TWO: made(9000, RING, 2),
        MUSIC: made(9100, RING, 1, [("music", 0)]),
        "one talker, 4 microphones": made(9200, RING, 1),
        "two live talkers, 3 microphones": list(_live()),
        "two talkers, 2 microphones": made(9300, PAIR, 2),
        "two talkers, a head": list(_before_a_head(half)),
    }
    return {name: own for name, own in every.items() if own}


@functools.cache
def _localizer(positions):
    if len(positions) == 2:
        return localizer("mics:0.15")
    return binloc.Localizer(binloc.MicrophoneArray(positions))


def _for(scene):
    if scene.positions is None:
        return localizer("kemar")
    return _localizer(tuple(map(tuple, scene.positions)))


def _aligned(dry, heard):
    cross = np.fft.rfft(heard, 2 * len(dry)) * np.fft.rfft(dry, 2 * len(dry)).conj()
    late = np.fft.irfft(cross / (np.abs(cross) + 1e-9))[:1000].argmax()
    return np.r_[np.zeros(late), dry][: len(dry)]


def _sir(wave, dry, taps=512):
    """As BSS Eval defines it (Vincent et al., 2006), for the first of the ``dry`` sounds."""

    def lagged(one, other):
        return signal.correlate(one, other)[len(other) - 1 :][:taps]

    def explained(sources):
        gram = [[linalg.toeplitz(lagged(b, a), lagged(a, b)) for b in sources] for a in sources]
        products = np.concatenate([lagged(wave, each) for each in sources])
        gram = np.block(gram)
        return products @ np.linalg.solve(gram + 1e-9 * np.diag(gram.diagonal()), products)

    own = explained(dry[:1])
    return 10 * np.log10(own / (explained(dry) - own))


def gains(scene, wave, talker=0):
    """In STOI, and in SIR if there is a second source."""
    heard = scene.samples[:, 0].astype(float)
    dry = [_aligned(*each) for each in zip(scene.dry, scene.images, strict=True)]
    dry = dry[talker:] + dry[:talker]
    clearer = stoi(dry[0], wave, RATE) - stoi(dry[0], heard, RATE)
    return clearer, _sir(wave, dry) - _sir(heard, dry) if dry[1:] else np.nan


def ours(scene):
    """The first talker's sound is chosen by its direction. Without one, it is the microphone's."""
    request = {"voice": True, "sources": 1} if len(scene.dry) > scene.talkers else {}
    found, toward = _for(scene).separate(scene.samples, RATE, **request), scene.directions[0]

    def off(source):
        if scene.samples.shape[1] == 2:
            return abs(source.lateral - np.degrees(np.arcsin(to_vectors(*toward)[1])))
        return abs((source.azimuth - toward[0] + 180) % 360 - 180)

    wave = min(found, key=off).sound.samples[:, 0] if found else scene.samples[:, 0]
    return wave, len(found) == scene.talkers


def misaimed(scene):
    """The control: the same filter, with every direction turned by 90 degrees."""
    separator = Separator(Mount(claim_in(_for(scene))), RATE, 6)
    length, vectors = len(scene.samples), to_vectors(*(scene.directions + np.array([90, 0])).T)
    padded = np.pad(scene.samples, [(0, separator.delay + -length % separator.hop), (0, 0)])
    return separator.process(padded, dict(enumerate(vectors)))[0][separator.delay :][:length]


def fastmnmf2(scene):
    """With its defaults and frames of 128 ms, and told the number of sources."""
    np.random.seed(0)  # noqa: NPY002 (it has no other way)
    stft = signal.ShortTimeFFT(signal.windows.hann(2048, sym=False), 512, RATE)
    spectra = stft.stft(scene.samples.T.astype(float)).T
    parts = pra.bss.fastmnmf2(spectra, n_src=max(len(scene.dry), 2))
    return stft.istft(parts.T, k1=len(scene.samples))


def _timed(work, scene):
    start = time.process_time()
    return work(scene), 1000 * (time.process_time() - start) * RATE / len(scene.samples)


def _stated(rows):
    clearer, apart = np.mean(rows, axis=0)
    return f"{clearer:.3f}" + ("" if np.isnan(apart) else f", {apart:.1f} dB")


def files(half):
    for name, own in sets(half).items():
        ours(own[0])
        found, costs = zip(*(_timed(ours, scene) for scene in own), strict=True)
        row = [_stated([gains(s, wave) for s, (wave, _) in zip(own, found, strict=True)])]
        row += [f"{sum(right for _, right in found)} of {len(own)}"]
        row += [_stated([gains(scene, misaimed(scene)) for scene in own])]
        parts, theirs = zip(*(_timed(fastmnmf2, scene) for scene in own), strict=True)
        best = [max(gains(s, x) for x in each) for s, each in zip(own, parts, strict=True)]
        yield name, *row, _stated(best), np.mean(costs), np.mean(theirs)


def _followed(scene, **request):
    return np.concatenate(list(follower(_for(scene), RATE, request).sound([scene.samples])))


def stream(half):
    """With two talkers, the one that the stream is most like is scored."""
    for name in (TWO, MUSIC, "one talker, 4 microphones"):
        rows, costs = [], []
        for scene in sets(half)[name]:
            wave, cost = _timed(functools.partial(_followed, voice=True), scene)
            rows.append(max(gains(scene, wave, talker) for talker in range(scene.talkers)))
            costs.append(cost)
        yield name, _stated(rows), np.mean(costs)


def walking(half):
    """Once around the array in 15 s, alone and past a second talker who stands in another room."""
    for others in (0, 1):
        rows, counts = [], []
        for seed in range(4):
            scene = _walk(seed, half is TUNING)
            heard = scene.samples[:, 0]
            still = scenes.simulated(9400 + seed, half is TUNING, RING, duration=15).samples
            mixed = scene.samples + others * still
            dry, found = _aligned(scene.dry[0], heard), _for(scene).separate(mixed, RATE)
            best = max(stoi(dry, each.sound.samples[:, 0], RATE) for each in found)
            rows.append(best - stoi(dry, mixed[:, 0], RATE))
            counts.append(len(found))
        yield 1 + others, f"{np.mean(rows):.3f}", ", ".join(map(str, counts))


@functools.cache
def _walk(seed, tuning):
    return scenes.walking(seed, tuning, RING, 15)


def _word_errors(said, heard):
    row = list(range(len(heard) + 1))
    for n, word in enumerate(said, 1):
        before, row = row, [n]
        for k, other in enumerate(heard):
            row.append(min(before[k] + (word != other), before[k + 1] + 1, row[-1] + 1))
    return row[-1]


def words(half):
    """Against Whisper's own transcript of the dry speech."""
    python = os.environ.get("BINLOC_WHISPER") or sys.exit("Set BINLOC_WHISPER: see `make words`.")
    script = Path(__file__).parents[1] / "examples/transcribe.py"
    for name in (TWO, MUSIC, "one talker, 4 microphones"):
        waves = [x for s in sets(half)[name] for x in (s.dry[0], s.samples[:, 0], ours(s)[0])]
        with tempfile.TemporaryDirectory() as folder:
            paths = [f"{folder}/{n}.wav" for n in range(len(waves))]
            for path, wave in zip(paths, waves, strict=True):
                soundfile.write(path, 0.5 * wave / np.abs(wave).max(), RATE, "PCM_16")
            lines = subprocess.check_output([python, script, *paths], text=True).splitlines()
        texts = [re.findall(r"[\w']+", line.lower()) for line in lines]
        count = sum(map(len, texts[::3]))
        errors = [sum(map(_word_errors, texts[::3], texts[n::3])) for n in (1, 2)]
        yield name, count, *(100 * each / count for each in errors)


TABLES = {
    "files": (
        [
            "Gain in STOI and SIR",
            "separate",
            "Right number of files",
            "Control: wrong directions",
            "FastMNMF2",
            "CPU ms for a second",
            "FastMNMF2's",
        ],
        files,
    ),
    "stream": (["The stream", "Gain in STOI and SIR", "CPU ms for a second"], stream),
    "walking": (["Talkers, of whom one walks", "Its gain in STOI", "Files"], walking),
    "words": (["Scene", "Words", "Errors at one microphone, %", "Separated, %"], words),
}

if __name__ == "__main__":
    run_tables(__doc__, TABLES)
