"""Refit the constants of duplex's `Weighting` on the tuning half, one at a time."""

import argparse
import functools

import numpy as np
from _trials import TUNING, head, localizer, rain, thinned, with_background

import nengo_binloc as binloc
from nengo_binloc.acoustics.conditions import SCENES, Conditions
from nengo_binloc.acoustics.directions import to_vectors
from nengo_binloc.acoustics.recording import open_recording
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.acoustics.stimuli import coloured_noise
from nengo_binloc.localizer.model import Span
from nengo_binloc.localizer.readout import Readout
from nengo_binloc.localizer.stream import hear
from nengo_binloc.models.duplex.cues import Cues
from nengo_binloc.models.duplex.weighting import FITTED

BABBLE = Conditions(lambda duration, rate, seed: coloured_noise(duration, rate, 600, 9, seed), 3)
LOUD_HISS = Conditions(binloc.white_noise, 5)
KNOCK = Conditions(claps=(6e-3, 15e-3))
SHARPNESS = 40  # a candidate counts by its misfit to the minus this, which makes the loss smooth
WORST = 45  # degrees; a larger error counts as this


def groups(half=TUNING):
    """Yield (name, localizer, whether the whole direction counts, trials)."""
    (one, other), room, flat = half.heads, head(half.room), localizer("Anechoic")
    yield "speech, 0 dB", localizer(one), True, half.trials(head(one), "speech", 0, 90)
    for snr, name in [(30, one), (10, one), (10, other), (0, other)]:
        notes = half.trials(head(name), "instruments", snr, 88)
        yield f"instruments, {snr} dB, {name}", localizer(name), True, notes
    wet = with_background(half.trials(head(one), "speech", count=40), rain(44100), 10)
    yield "rain", localizer(one), False, wet
    coarse, between = thinned(head(half.dense))
    yield "between", binloc.Localizer(coarse), True, half.trials(between, "speech", 30, 40)
    yield "stranger", localizer("kemar"), False, half.trials(head(other), "speech", 30, 30)
    yield "room", flat, False, half.trials(room, "speech", count=37, duration=0.3)
    yield "room, built-in", localizer("kemar"), False, half.trials(room, "speech", count=37)
    for name, scene in [("fan", SCENES["loud-fan"]), ("babble", BABBLE), ("hiss", LOUD_HISS)]:
        yield name, flat, False, half.scenes(room, scene, 24, duration=1)
    yield "clap", flat, False, half.scenes(room, SCENES["clap"], 24)
    for name, finder in [("Anechoic", flat), ("mics:0.08", None), ("mics:0.5", None)]:
        worn, finder = head(name).resampled(16000), finder or localizer(name)
        for scene, count in [("clean", 16), ("fan", 16), ("clap", 12)]:
            trials = half.scenes(worn, SCENES[scene], count, Room(0.7), duration=1, snr=25)
            yield f"{name}, echoes, {scene}", finder, False, trials
        trials = half.scenes(worn, SCENES["clean"], 24, Room(0.8, -8), duration=1, snr=25)
        yield f"{name}, far away", finder, False, trials
    for name in ("Anechoic", "mics:0.5"):
        trials = half.scenes(head(name).resampled(16000), KNOCK, 20, Room(0.8, -8), snr=25)
        yield f"{name}, a knock far away", localizer(name), False, trials


def decoded(finder, sound):
    """The readout, and the frames that do not depend on the weighting."""
    readout, network = Readout(finder.model, sound.rate, 1, []), finder.network
    counts = hear(session(finder), network, open_recording(sound))
    return readout, np.concatenate([finder.model.features(c, readout.channels) for c in counts])


@functools.cache
def session(finder):
    return finder.backend.open(finder.network)


def loss(weighting, whole, readout, frames, truth):
    """The error that is to be expected, if nearly equal candidates were chosen by chance."""
    model, known = readout.model, readout.model.candidates
    model.weighting = weighting
    weighed = model.attention().weigh(frames, Span(0, len(frames), fresh=False))
    features = model.streams(weighed.total())[0].features
    misfits = known.compare(Cues.of(features, weighting))[1].astype(float)
    chances = (misfits.min() / misfits) ** SHARPNESS
    if whole:
        errors = np.arccos(np.clip(known.vectors @ truth, -1, 1))
    else:
        errors = np.abs(np.arcsin(np.clip(known.vectors[:, 1], -1, 1)) - np.arcsin(truth[1]))
    return np.average(np.minimum(np.degrees(errors), WORST), weights=chances)


def losses(weighting, sets):
    return {name: np.mean([loss(weighting, *t) for t in trials]) for name, trials in sets.items()}


def load():
    return {
        name: [(whole, *decoded(finder, sound), to_vectors(*truth)) for sound, *truth in trials]
        for name, finder, whole, trials in groups()
    }


def fit(sets, best, factors, fields=FITTED._fields):
    """Multiply or divide each constant by each factor, for as long as that helps."""

    def total(weighting):
        return np.mean(np.log(np.add(list(losses(weighting, sets).values()), 1)))

    least = total(best)
    for factor in factors:
        for field in fields:
            for step in (factor, 1 / factor):
                start = best
                while True:
                    value = float(f"{getattr(best, field) * step:.2g}")
                    tried = best._replace(**{field: value})
                    if tried.peak_decay >= 1 or not (found := total(tried)) < least - 0.002:
                        break
                    best, least = tried, found
                if best is not start:
                    print(f"{field} = {getattr(best, field)}: {least:.3f}", flush=True)
                    break
    return best


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--factors", type=float, nargs="+", default=[1.5, 1.2])
    print(fit(load(), FITTED, parser.parse_args().factors))
