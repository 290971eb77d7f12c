"""spacemap-gated beside the older compact maps, duplex and a GCC-PHAT that is gated on onsets.

The control is the same network with its gates held open. The scenes with a head are those of
gate.py. Those with bare microphones, 15 cm apart, have the same sounds in pyroomacoustics's rooms.
--fit refits the confidence.
"""

import functools
import sys
import time

import _array_scenes as scenes
import gate
import numpy as np
from _trials import (
    active_frames,
    errors,
    head,
    live_pairs,
    localizer,
    percent,
    print_logistic_weights,
    run_tables,
    walks,
)
from scipy.signal import fftconvolve

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.datasets.folder import data_folder
from nengo_binloc.evaluation.baselines import Baselines
from nengo_binloc.models.spacemap.gated.training import lessons
from nengo_binloc.scenes.corpus import Corpus

GATED, OPEN, PEER, MICS = "spacemap-gated", "its gates held open", "GCC-PHAT on onsets", "mics:0.15"
METHODS = [GATED, OPEN, "spacemap-small", "spacemap-tiny", "duplex", PEER]
FEWER = [GATED, "duplex", PEER]
MASKERS = [
    ("music", 0),
    ("event", 0),
    ("motor", 5),
    ("synthetic vacuum", 5),
    ("synthetic drone", 5),
]
NOT_SPEECH = [kind for kind in gate.ALONE if kind != "talker"]


@functools.cache
def finder(ears, method):
    if method != OPEN:
        return localizer(ears, method)
    model = localizer(ears, GATED).model
    silent = {name: model.tuning[name] - 1e3 for name in ("gate bias", "voice gate bias")}
    return binloc.Localizer(model=type(model)(model.params, model.tuning | silent))


def answer(ears, method, sound, voice=False):
    if method == PEER:
        active = binloc.Sound(np.hstack(active_frames(sound.samples, sound.rate)).T, sound.rate)
        return Baselines(head(ears)).locate(active)["GCC-PHAT"]
    own = finder(ears, method)
    return own.locate(sound, voice=voice and own.model.tells_voice)


@functools.cache
def _rooms(half):
    """In each, the responses from two places and the lateral angle of the first."""
    generator, rooms = np.random.default_rng([half.parity, 36]), []
    while len(rooms) < 25:
        room = scenes.Room(np.outer([0.075, -0.075], [0, 1, 0]), generator)
        places = room.places(2, generator, False)
        laterals = np.degrees(np.arcsin(places[:, 1] / np.linalg.norm(places, axis=1)))
        if np.ptp(laterals) >= 30:
            rooms.append((list(map(room.responses, places)), laterals[0]))
    return rooms


def bare_trials(half, kind, other=None, decibels=0):
    """As `gate.trials`, for two microphones."""
    generator, size = np.random.default_rng(half.parity), round(gate.SECONDS * scenes.RATE)
    for n in range(gate.COUNT):
        (responses, lateral), ears = _rooms(half)[n % 25], generator.normal(0, 0.01, (size, 2))
        for own, response, level in zip([kind, other], responses, [0, decibels], strict=True):
            if own:
                sounds = gate.sounds(half, own)
                heard = fftconvolve(
                    sounds[n % len(sounds)].resampled(scenes.RATE).samples, response
                )
                ears[: len(heard)] += heard[:size] / heard[:size].std() * 10 ** (level / 20)
        yield binloc.Sound(ears, scenes.RATE), lateral


SETS = {"a head": ("kemar", gate.trials), "microphones": (MICS, bare_trials)}


def masked(half):
    for label, (ears, trials) in SETS.items():
        rows = []
        for other in MASKERS:
            rows += [
                [gate.right(answer(ears, method, sound, True), true) for method in METHODS]
                for sound, true in trials(half, "talker", *other)
            ]
            yield f"{label}: {other[0]}", *map(percent, np.transpose(rows[-gate.COUNT :]))
        yield f"{label}: all", *map(percent, np.transpose(rows))


def alone(half):
    for label, (ears, trials) in SETS.items():
        for kind in gate.ALONE:
            rows = [
                [gate.right(answer(ears, method, sound), true) for method in FEWER]
                for sound, true in trials(half, kind)
            ]
            yield f"{label}: {kind}", *map(percent, np.transpose(rows))


def voices(half):
    methods, everything = (GATED, OPEN, "duplex"), []
    for kind in ["talker", *NOT_SPEECH]:
        rows = [
            [bool(answer(ears, method, sound, True).sources) for method in methods]
            for ears, trials in SETS.values()
            for sound, _ in trials(half, kind)
        ]
        everything += rows * (kind != "talker")
        yield kind, *map(percent, np.transpose(rows))
    yield "all without speech", *map(percent, np.transpose(everything))


def live(_):
    """Development data. No answer counts as wrong, or as 45 degrees.

    The peer for the walks is SRP-PHAT.
    """
    for take, files in walks().items():
        cells = []
        for method in METHODS:
            own = finder("kemar", GATED if method == PEER else method)
            scores = binloc.evaluate_track(*files, "kemar", own, smoothing=False).scores
            cells.append(list(scores.values())[method == PEER]["within_10"].value)
        yield f"{take}, unsmoothed: within 10 degrees, %", *cells
    groups = {}
    for group, sound, spacing, true in live_pairs():
        if true is not None:
            found = (answer(f"mics:{spacing}", method, sound) for method in METHODS)
            groups.setdefault(group, []).append([errors(each, true, 0)[1] for each in found])
    if groups:
        groups["both sets"] = np.vstack(list(groups.values()))
    for group, rows in groups.items():
        cells = (f"{each.mean():.1f} / {np.median(each):.1f}" for each in np.transpose(rows))
        yield f"{group}, {len(rows)} pairs: mean / median error", *cells


def nothing(half):
    """How many of 40 unrelated noises give a source, with and without --voice."""
    generator = np.random.default_rng(half.parity)
    for seconds in (0.2, 2, 20):
        counts = np.zeros(2, int)
        for ears in ["kemar", "mics:0.05", MICS, "mics:0.5"] * 10:
            hiss = binloc.Sound(generator.standard_normal((round(seconds * 16000), 2)), 16000)
            counts += [bool(answer(ears, GATED, hiss, voice).sources) for voice in (True, False)]
        yield seconds, *counts.tolist()


def speed(half):
    """The least CPU time of nine, on one thread, in ms for a second of a talker over music."""
    for label, (ears, trials) in SETS.items():
        sound = next(trials(half, "talker", "music"))[0]
        for unchecked in (False, True):
            cells = [_cpu_time(ears, model, sound, unchecked) for model in (GATED, "duplex-light")]
            yield label, unchecked, *cells, f"{cells[0] / cells[1]:.2f}"


def _cpu_time(ears, model, sound, unchecked):
    own, times = binloc.Localizer(head(ears), model, NativeBackend(1)), []
    for _ in range(9):
        started = time.process_time()
        own.locate(sound, as_recorded=unchecked)
        times.append(time.process_time() - started)
    return 1000 * min(times) / sound.duration


def loihi(half):
    """The masked scenes on NengoLoihi's emulator: every fourth, as each takes seconds."""
    for label, (ears, trials) in SETS.items():
        both = localizer(ears, GATED), binloc.Localizer(head(ears), GATED, "loihi")
        rows = [
            [gate.right(own.locate(sound, voice=True), true) for own in both]
            for other in MASKERS
            for sound, true in list(trials(half, "talker", *other))[::4]
        ]
        yield label, len(rows), *map(percent, np.transpose(rows))


def confidence(half):
    """All the sounds above, alone and masked. Without --voice, only the lone ones have a truth."""
    for voice in (False, True):
        rows = []
        for ears, trials in SETS.values():
            kinds = [(kind,) for kind in gate.ALONE] + [
                ("talker", *each) for each in MASKERS
            ] * voice
            for kind in kinds:
                for sound, true in trials(half, *kind):
                    for source in (result := answer(ears, GATED, sound, voice)).sources:
                        wanted = kind[0] == "talker" or not voice
                        rows.append((source.confidence, wanted and gate.right(result, true)))
        stated, right = np.transpose(rows)
        yield voice, len(rows), 100 * stated.mean(), percent(right), percent(right[stated > 0.8])


def fit():
    """Print each map's regression, from training scenes whose talkers and events were left out."""
    corpus, generator = Corpus.read(data_folder()).part(True), np.random.default_rng(0)
    rows = {False: [], True: []}
    for rig in lessons.rigs(corpus):
        own = binloc.Localizer(rig.head, GATED)
        for _ in range(round(50 * rig.odds)):
            scene = lessons.drawn(corpus, rig, generator)
            sound = binloc.Sound(0.05 * scene.samples, 44100).resampled(16000)
            (counts,) = own.backend.run_batch(own.network, [sound.samples])
            for voice, model in [(False, own.model), (True, own.model.for_voices)]:
                true = [
                    lateral_angle(s.azimuth, s.elevation) for s in scene.sources if s.voice >= voice
                ]
                frames = model.features(counts, 0)
                for length in (20, 20, 60, 240):
                    features = frames[generator.integers(241 - length) :][:length].sum(axis=0)
                    if found := model.estimate(features):
                        right = any(abs(found.lateral - each) <= 10 for each in true)
                        rows[voice].append((model.clarity(features), right, right, True))
    for voice, own in rows.items():
        print("voices:" if voice else "any sound:", end=" ")
        print_logistic_weights(own)


TABLES = {
    "masked": (["A talker within 10 degrees, %", *METHODS], masked),
    "alone": (["Alone, within 10 degrees, %", *FEWER], alone),
    "voices": (["Heard as a voice, %", GATED, OPEN, "duplex"], voices),
    "live": (["Live", *METHODS], live),
    "confidence": (
        ["--voice", "Answers", "Mean confidence, %", "Right, %", "Right above 0.8, %"],
        confidence,
    ),
    "nothing": (["Seconds of hiss", "With --voice", "Without"], nothing),
    "speed": (["CPU time, ms", "--as-recorded", GATED, "duplex-light", "Ratio"], speed),
    "loihi": (["Masked", "Trials", "Native", "Loihi emulator"], loihi),
}

if __name__ == "__main__":
    fit() if sys.argv[1:] == ["--fit"] else run_tables(__doc__, TABLES)
