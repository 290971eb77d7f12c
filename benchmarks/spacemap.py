"""spacemap beside duplex: on its own head, in rooms and live. --fit refits its confidence."""

import functools
import sys
import time

import numpy as np
from _trials import (
    TUNING,
    errors,
    head,
    live_pairs,
    localizer,
    percent,
    print_logistic_weights,
    run_tables,
)

import nengo_binloc as binloc
from nengo_binloc.acoustics.conditions import SCENES
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.backends.host import NativeBackend
from nengo_binloc.localizer.confidence import NEAR, NEAR_LATERAL


@functools.cache
def spacemap(name, **changes):
    return binloc.Localizer(head(name), binloc.SpaceMapParams(**changes))


def found(finder, trials):
    """(great-circle error, lateral error) of each trial."""
    return np.array([errors(finder.locate(sound), *truth) for sound, *truth in trials])


def own_head(half):
    name = half.heads[0]
    for kind, snr in [("noise", 30), ("speech", 30), ("speech", 10)]:
        trials = half.trials(head(name), kind, snr, duration=0.2 if kind == "noise" else 0.5)
        yield f"{kind}, {snr} dB", *found(spacemap(name), trials).mean(axis=0)


def rooms(half):
    room = head(half.room)
    for label, known, trials in [
        ("speech", "Anechoic", half.trials(room, "speech", duration=1)),
        ("speech, built-in head", "kemar", half.trials(room, "speech", duration=1)),
        *(
            (name, "Anechoic", half.scenes(room, SCENES[name], 37))
            for name in ("hiss", "fan", "clap")
        ),
    ]:
        trials = list(trials)
        both = (found(each(known), trials)[:, 1] for each in (spacemap, localizer))
        yield label, *(f"{e.mean():.1f} / {percent(e <= 10):.0f}%" for e in both)


def live(_):
    groups = {}
    for group, sound, spacing, lateral in live_pairs():
        if lateral is not None:
            finders = spacemap(f"mics:{spacing}"), localizer(f"mics:{spacing}")
            groups.setdefault(group, []).append(
                [found(f, [(sound, lateral, 0)])[0, 1] for f in finders]
            )
    for group, rows in groups.items():
        yield (
            group,
            len(rows),
            *(f"{e.mean():.1f} / {np.median(e):.1f}" for e in np.transpose(rows)),
        )


def small(half):
    """The setting for 16 cores, on speech in a simulated living room."""
    trials = list(half.scenes(head("mics:0.15"), SCENES["clean"], 30, Room(0.4), 1, 20))
    for channels in (8, 48):
        yield channels, found(spacemap("mics:0.15", channels=channels), trials)[:, 1].mean()


def controls(half):
    """Each circuit's kind of trial, with the circuit and without."""
    name, flat = half.heads[0], head("Anechoic")
    noisy = list(half.trials(head(name), "speech", 10, 40))
    distant = list(half.scenes(flat, SCENES["clean"], 20, Room(0.8, -6), duration=1))
    for label, known, trials, column, change in [
        ("speech, 10 dB: inhibition by level", name, noisy, 0, "level_inhibition"),
        ("speech, 10 dB: the threshold of coherence", name, noisy, 0, "coherence"),
        ("speech, 10 dB: inhibition for contrast", name, noisy, 0, "contrast"),
        ("distant speech, lateral: the onset row", "Anechoic", distant, 1, "onset_gain"),
    ]:
        finders = spacemap(known), spacemap(known, **{change: 0.0})
        yield label, *(found(finder, trials)[:, column].mean() for finder in finders)


def conditions(half):
    """Yield (localizer, trials), with the right head and with a wrong one."""
    (one, other), room = half.heads, head(half.room)
    for kind, snr in [
        ("speech", 30),
        ("speech", 10),
        ("speech", 0),
        ("instruments", 20),
        ("noise", 10),
    ]:
        for worn in (one, other):
            yield spacemap(one), half.trials(head(worn), kind, snr, 24, duration=0.3)
    yield spacemap(one), half.trials(head(other), "tones", 30, 20, duration=0.2)
    yield spacemap(one), half.trials(room, "speech", count=20)
    for scene in ("clean", "fan", "clap"):
        yield spacemap("Anechoic"), half.scenes(room, SCENES[scene], 16, duration=1)
    for name in ("mics:0.08", "mics:0.5"):
        worn = head(name).resampled(16000)
        yield spacemap(name), half.scenes(worn, SCENES["clean"], 20, Room(0.8, -6), 1, 20)


def confidence(half):
    answers = []
    for finder, trials in conditions(half):
        for sound, *truth in trials:
            for source in (result := finder.locate(sound)).sources:
                whole, lateral = errors(result, *truth)
                right = lateral <= NEAR_LATERAL if source.ambiguous else whole <= NEAR
                answers.append((source.confidence, right))
    stated, right = np.transpose(answers)
    yield len(right), 100 * stated.mean(), percent(right), percent(right[stated > 0.8])


def speed(half):
    """The least CPU time of five, on one thread, in ms for a second of speech."""
    ((sound, *_),) = half.trials(head(half.heads[0]), "speech", 30, 1, duration=3)
    for model in ("duplex", "spacemap"):
        finder, times = binloc.Localizer(head(half.heads[0]), model, NativeBackend(1)), []
        for _ in range(5):
            started = time.process_time()
            finder.locate(sound)
            times.append(time.process_time() - started)
        yield model, round(1000 * min(times) / sound.duration)


def fit():
    rows = []
    for finder, trials in conditions(TUNING):
        for sound, *truth in trials:
            if estimate := finder.model.estimate(features := finder.features(sound)):
                whole, lateral = errors((estimate.azimuth, estimate.elevation), *truth)
                has_rivals = np.abs(finder.directions[:, 0]).max() > 90
                clarity = finder.model.clarity(features)
                rows.append((clarity, whole <= NEAR, lateral <= NEAR_LATERAL, has_rivals))
    print_logistic_weights(rows)


TABLES = {
    "own": (["Mean error", "Great circle", "Lateral"], own_head),
    "rooms": (["Mean lateral error / within 10 degrees", "spacemap", "duplex"], rooms),
    "live": (["Mean / median", "Pairs", "spacemap", "duplex"], live),
    "small": (["Channels", "Mean lateral error"], small),
    "controls": (["Mean error", "With", "Without"], controls),
    "confidence": (["Answers", "Mean confidence, %", "Right, %", "Right above 0.8, %"], confidence),
    "speed": (["Model", "ms"], speed),
}

if __name__ == "__main__":
    fit() if sys.argv[1:] == ["--fit"] else run_tables(__doc__, TABLES)
