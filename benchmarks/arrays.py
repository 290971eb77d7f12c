"""Microphone arrays: the tables of docs/arrays.md, with ODAS and pyroomacoustics in the same run.

    BINLOC_ODAS=~/odas python benchmarks/arrays.py [--table NAME]

Without BINLOC_ODAS, ODAS is left out. Run the speed table on an idle machine.
"""

import functools
import time
import warnings
from dataclasses import replace
from operator import itemgetter
from unittest import mock

import _array_peers as peers
import _array_scenes as scenes
import numpy as np
from _array_peers import gap
from _array_scenes import RATE, ring
from _trials import TUNING, percent, run_tables
from threadpoolctl import threadpool_limits

import nengo_binloc as binloc
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.readout.array import steering

MODELS = ["duplex", "duplex-light"]
PEERS = ["ODAS"] * bool(peers.ODAS) + ["NormMUSIC", "SRP"]
METHODS, TRACKS = MODELS + PEERS, "ODAS's tracks"
COUNTING = [TRACKS] * bool(peers.ODAS)  # the peer that finds the number of sources by itself
HEADER = [f"`{model}`" for model in MODELS] + [name.replace("SRP", "SRP-PHAT") for name in PEERS]
SQUARE, TRIANGLE, HEXAGON = ring(4, 0.0323), ring(3, 0.12), ring(6, 0.0463)
ARRAYS = {"4 microphones, 6.5 cm": SQUARE, "3, 21 cm": TRIANGLE, "6, 9.3 cm": HEXAGON}
TRIALS = 40
FOUND = 10  # degrees of azimuth within which a source is found


@functools.cache
def _localizer(positions, model, threads=None):
    array = binloc.MicrophoneArray(np.frombuffer(positions).reshape(-1, 3))
    return binloc.Localizer(array, model, NativeBackend(threads))


def localizer(scene, model, threads=None):
    return _localizer(scene.positions.tobytes(), model, threads)


def azimuths(method, scene, count, voice=False):
    """Of so many sources. With "auto", the peers but ODAS's tracks are told the true number."""
    if method in MODELS:
        result = localizer(scene, method).locate(scene.samples, RATE, sources=count, voice=voice)
        return [source.azimuth for source in result.sources]
    if method == TRACKS:
        return peers.Odas(scene).sources()
    count = scene.talkers if count == "auto" else count
    if method == "ODAS":
        return peers.Odas(scene).strongest(count)
    return peers.pyroomacoustics(method, scene, count)


def error(found, scene):
    """Of the first answer against the first source; no answer counts as a guess."""
    return float(gap(found[0], scene.directions[0, 0])) if found else 90.0


def simulated(half, first_seed, positions, count=TRIALS, **how):
    seeds = range(first_seed, first_seed + count)
    return [scenes.simulated(seed, half is TUNING, positions, **how) for seed in seeds]


def one_source(half):
    sets = {
        "live: a phrase, 4 microphones 60 cm apart": list(scenes.live("walker")),
        "live: a talker, ReSpeaker USB": [s for s in scenes.live("talkers") if s.talkers == 1],
    }
    for number, (name, positions) in enumerate(ARRAYS.items()):
        sets[f"simulated talker: {name}"] = simulated(half, 100 * number, positions, duration=2)
    claps = {"talkers": 0, "others": [("claps", 0)], "duration": 1}
    sets["simulated claps: 4 microphones, 6.5 cm"] = simulated(half, 300, SQUARE, **claps)
    for name, own in filter(itemgetter(1), sets.items()):
        errors = ([error(azimuths(method, scene, 1), scene) for scene in own] for method in METHODS)
        yield [name, len(own), *map(np.mean, errors)]


def counted(method, own):
    found = ghosts = 0
    for scene in own:
        answers = azimuths(method, scene, "auto")
        hits = sum(gap(answers, true).min(initial=180) <= FOUND for true in scene.directions[:, 0])
        found, ghosts = found + hits, ghosts + len(answers) - hits
    return f"{found}, {ghosts}"


def several_talkers(half):
    sets = {
        "live: 1 to 3 talkers, ReSpeaker USB": list(scenes.live("talkers")),
        "live: a phrase, 4 microphones 60 cm apart": list(scenes.live("walker")),
    }
    for number, (name, positions) in enumerate(ARRAYS.items()):
        sets[f"simulated, 1 to 4 talkers: {name}"] = [
            scene
            for count in (1, 2, 3, 4)
            for scene in simulated(
                half, 1000 + 100 * number + 20 * count, positions, 12, talkers=count
            )
        ]
    for name, own in filter(itemgetter(1), sets.items()):
        yield [
            name,
            sum(s.talkers for s in own),
            *(counted(each, own) for each in METHODS + COUNTING),
        ]


def masked(half):
    others = scenes.MASKERS | {"synthetic motor": 5}
    for number, (kind, level) in enumerate(others.items()):
        own = simulated(half, 2000 + 100 * number, SQUARE, others=[(kind, level)])
        cells = []
        for method in METHODS:
            found = [(azimuths(method, scene, 2, voice=True), scene) for scene in own]
            first = percent([error(answers, scene) <= FOUND for answers, scene in found])
            among = percent(
                [any(error([a], scene) <= FOUND for a in answers) for answers, scene in found]
            )
            cells.append(f"{first:.0f}" if method in MODELS else f"{first:.0f} ({among:.0f})")
        without = [error(azimuths("duplex", scene, 1), scene) <= FOUND for scene in own]
        yield [f"{kind}, at {-level} dB", *cells, f"{percent(without):.0f}"]


def _walked(track, scene):
    """From (time, [(azimuth, id)]) in each window: hits in the loud ones, and the number of ids."""
    times, hits, ids = np.array([time for time, _ in track]), [], set()
    edges = np.rint(RATE * (times[:, None] + [-0.1, 0.1])).astype(int)
    levels = 10 * np.log10([np.var(scene.samples[start:stop]) for start, stop in edges])
    for (moment, answers), level in zip(track, levels, strict=True):
        ids |= {number for _, number in answers[:1]}
        if level > np.percentile(levels, 95) - 15:
            hits.append(
                bool(answers) and gap(answers[0][0], np.interp(moment, *scene.path)) <= FOUND
            )
    return hits, len(ids)


def walking(half):
    for duration in (20, 10):
        own = [
            scenes.walking(n, half is TUNING, SQUARE, duration)
            for n in range(duration, duration + 8)
        ]
        cells = []
        for method in [each for each in METHODS if each in (*MODELS, "ODAS")]:
            tracks = []
            for scene in own:
                if method == "ODAS":
                    odas, times = peers.Odas(scene), np.arange(0.1, duration - 0.05, 0.1)
                    tracks.append([(moment, odas.tracks_at(moment)) for moment in times])
                else:
                    results = localizer(scene, method).track(scene.samples, RATE)
                    tracks.append(
                        [(r.time, [(s.azimuth, s.id) for s in r.sources]) for r in results]
                    )
            hits, ids = zip(*map(_walked, tracks, own), strict=True)
            cells.append(f"{percent(np.concatenate(hits)):.1f}; {ids.count(1)} of {len(own)}")
        yield [f"once around in {duration} s", *cells]


def _with_a_dead_microphone(scene, generator):
    samples = scene.samples.copy()
    noise = 0.1 * samples.std() * generator.standard_normal(len(samples))
    samples[:, generator.integers(samples.shape[1])] = noise
    return replace(scene, samples=samples)


def _judged(own):
    errors, warned = [], []
    for scene in own:
        with warnings.catch_warnings(record=True, action="always") as caught:
            errors.append(error(azimuths("duplex-light", scene, 1), scene))
        warned.append(any(each.category is binloc.BinlocWarning for each in caught))
    return percent(np.less_equal(errors, FOUND)), float(np.mean(errors)), percent(warned)


def faults(half):
    """The control has no tolerance for a wrong position, and no floor under a pair's likelihood."""
    generator = np.random.default_rng(0)
    for number, (name, positions) in enumerate((ARRAYS | {"4, 60 cm": ring(4, 0.3)}).items()):
        sound = simulated(half, 3000 + 100 * number, positions, duration=3)
        sets = {
            "none": sound,
            "misplaced": simulated(half, 3000 + 100 * number, positions, duration=3, misplace=True),
            "dead": [_with_a_dead_microphone(scene, generator) for scene in sound],
        }
        for fault, own in sets.items():
            ours = _judged(own)
            _localizer.cache_clear()
            with mock.patch.multiple(steering, _TOLERANCES=(0, 0), _FLOOR=1e-30):
                control = _judged(own)[0]
            _localizer.cache_clear()
            yield [name, fault, *ours, control]


def _cpu(run, duration):
    """The least of three runs, in ms for a second of sound."""
    times = []
    for _ in range(3):
        start = time.process_time()
        run()
        times.append(time.process_time() - start)
    return 1000 * min(times) / duration


def speed(half):
    """Sound is fed to the trackers 0.1 s at a time. pyroomacoustics searches 72 azimuths."""
    duration = 10
    for count in (2, 4, 8, 16):
        scene = scenes.simulated(4000, half is TUNING, ring(count, 0.0323), 2, duration=duration)
        blocks, cells = np.array_split(scene.samples.astype(float), 10 * duration), []

        def track(finder, blocks=blocks):
            tracker = finder.tracker(RATE)
            return [tracker.feed(block) for block in blocks]

        with threadpool_limits(1):
            for model in MODELS:
                if count == 2:
                    finder = binloc.Localizer("mics:0.0646", model, NativeBackend(1))
                else:
                    finder = localizer(scene, model, 1)
                cells.append(_cpu(functools.partial(track, finder), duration))
            if peers.ODAS:  # its start is taken off, by the time for half the sound
                halved = replace(scene, samples=scene.samples[: RATE * duration // 2])
                whole, part = (min(peers.Odas(s).cpu for _ in range(3)) for s in (scene, halved))
                cells.append(2000 * (whole - part) / duration)
            for name in PEERS[-2:]:
                find = peers.pyroomacoustics_finder(name, scene.positions, size=512, step=5)
                frames = np.lib.stride_tricks.sliding_window_view(scene.samples[: 2 * RATE], 512, 0)
                windows = [frames[n : n + 2688 : 256] for n in range(0, 28800, 1600)]
                cells.append(_cpu(lambda f=find, w=windows: [f(np.fft.rfft(x)) for x in w], 1.8))
        yield [count, *cells]


TABLES = {
    "one": (["Mean error of azimuth, degrees", "Takes", *HEADER], one_source),
    "several": (["Talkers found, and ghosts", "Talkers", *HEADER, *COUNTING], several_talkers),
    "masked": (["The talker comes first, %", *HEADER, "`duplex` without `--voice`"], masked),
    "walking": (["Windows within 10°, %; walks with one id", *HEADER[:-2]], walking),
    "faults": (
        ["Array", "Fault", "Within 10°, %", "Mean error", "Warned, %", "Control, %"],
        faults,
    ),
    "speed": (["Microphones; CPU ms for a second", *HEADER], speed),
}

if __name__ == "__main__":
    run_tables(__doc__, TABLES)
