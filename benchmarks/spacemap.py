"""The untrained maps beside duplex: sizes, rates and errors. --fit refits their confidence."""

import functools
import sys
import time

import numpy as np
from _trials import (
    TUNING,
    errors,
    head,
    kinds,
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
from nengo_binloc.backends.loihi.resources import resources
from nengo_binloc.readout.confidence import NEAR, NEAR_LATERAL

MAPS = ["spacemap", "spacemap-small", "spacemap-tiny"]
MICS = "mics:0.15"


@functools.cache
def spacemap(name, **changes):
    return binloc.Localizer(head(name), binloc.SpaceMapParams(**changes))


def found(finder, trials):
    """(great-circle error, lateral error) of each trial."""
    return np.array([errors(finder.locate(sound), *truth) for sound, *truth in trials])


def size(finder, sound):
    """Neurons and synapses without delay relays; events and rates for a sound; Loihi's cores."""
    network, spikes = finder.network, finder.spikes(sound)
    rates = {k: np.bincount(s.neurons, minlength=s.size) / s.duration for k, s in spikes.items()}
    tables = [c for c in network.all_connections if isinstance(c.transform, binloc.DelayedSparse)]
    events = sum(rates[c.pre.ensemble.label][c.transform.pre].sum() for c in tables)
    return (
        f"{sum(cells.n_neurons for cells in network.all_ensembles):,}",
        f"{sum(len(c.transform.pre) for c in tables):,}",
        float(events / 1e6),
        f"{rates['map'].mean():.0f} / {rates['map'].max():.0f}",
        resources(network, [np.zeros((network.frame, 2))]).cores,
    )


def on_a_head(half, finder):
    for snr in (30, 10):
        trials = half.trials(head(half.heads[0]), "speech", snr)
        yield float(found(finder, trials)[:, 0].mean())


def on_microphones(half, model):
    ears, close = head(MICS), head("mics:0.085")
    room = half.scenes(ears, SCENES["clean"], 60, Room(0.4), 1, 20)
    for name, trials in [
        (MICS, room),
        (MICS, half.trials(ears, "speech", 0, 60, duration=1)),
        ("mics:0.085", half.scenes(close, SCENES["clap"], 60, Room(0.6, -3), snr=30)),
    ]:
        yield float(found(localizer(name, model), trials)[:, 1].mean())


def in_a_room(half, model):
    room = head(half.room)
    yield float(
        found(localizer("Anechoic", model), half.trials(room, "speech", duration=1))[:, 1].mean()
    )
    yield percent(
        found(localizer("Anechoic", model), half.scenes(room, SCENES["fan"], 74))[:, 1] <= 10
    )


def live(model):
    groups = {}
    for group, sound, spacing, lateral in live_pairs():
        if lateral is not None:
            off = errors(localizer(f"mics:{spacing}", model).locate(sound), lateral, 0)[1]
            groups.setdefault(group, []).append(off)
    return [
        f"{np.mean(groups[name]):.1f} / {np.median(groups[name]):.1f}" if groups else "-"
        for name in ("walker", "respeaker")
    ]


ROWS = [
    *(
        f"{ears}: {what}"
        for ears in ("187 directions", "Two microphones")
        for what in (
            "neurons",
            "synapses",
            "synaptic events, millions a second",
            "the map's mean / highest rate, Hz",
            "Loihi cores",
        )
    ),
    *(f"187 directions, speech at {snr} dB SNR: great-circle error" for snr in (30, 10)),
    "Two microphones, speech in a simulated room: lateral error",
    "Two microphones, speech at 0 dB SNR",
    "Microphones 8.5 cm apart, simulated claps",
    "Room C, speech",
    "Room C, speech over an equally loud fan: within 10 degrees, %",
    "Live, the walker's 24 pairs: mean / median",
    "Live, the respeaker's 16 pairs",
]


def overview(half):
    columns = []
    for model in [*MAPS, "duplex"]:
        cells, own = [], localizer(half.heads[0], model)
        for name in (half.heads[0], MICS):
            ((sound, *_),) = half.trials(head(name), "speech", 30, 1)
            unused = model == "duplex" or (model == "spacemap-tiny" and name != MICS)
            cells += ["-"] * 5 if unused else size(localizer(name, model), sound)
        cells += ["-"] * 2 if model == "spacemap-tiny" else on_a_head(half, own)
        columns.append(
            [*cells, *on_microphones(half, model), *in_a_room(half, model), *live(model)]
        )
    return zip(ROWS, *columns, strict=True)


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


def conditions(half, model):
    """Yield (localizer, trials), with the right head and with a wrong one."""
    (one, other), room = half.heads, head(half.room)
    for kind, snr in [
        ("speech", 30),
        ("speech", 10),
        ("speech", 0),
        ("instruments", 20),
        ("noise", 10),
    ]:
        for worn in (one, other) if kinds(kind) else ():
            yield localizer(one, model), half.trials(head(worn), kind, snr, 24, duration=0.3)
    yield localizer(one, model), half.trials(head(other), "tones", 30, 20, duration=0.2)
    yield localizer(one, model), half.trials(room, "speech", count=20)
    for scene in ("clean", "fan", "clap"):
        yield localizer("Anechoic", model), half.scenes(room, SCENES[scene], 16, duration=1)
    for name in ("mics:0.08", "mics:0.5"):
        worn = head(name).resampled(16000)
        yield localizer(name, model), half.scenes(worn, SCENES["clean"], 20, Room(0.8, -6), 1, 20)
        yield localizer(name, model), half.trials(worn, "tones", 30, 20, duration=0.2)
        yield localizer(name, model), half.scenes(worn, SCENES["fan"], 12, Room(0.5), 1, 20)


def calibration(half, model):
    answers = []
    for finder, trials in conditions(half, model):
        for sound, *truth in trials:
            for source in (result := finder.locate(sound)).sources:
                whole, lateral = errors(result, *truth)
                right = lateral <= NEAR_LATERAL if source.ambiguous else whole <= NEAR
                answers.append((source.confidence, right))
    stated, right = np.transpose(answers)
    return model, len(right), 100 * stated.mean(), percent(right), percent(right[stated > 0.8])


def confidence(half):
    return (calibration(half, model) for model in MAPS)


def speed(half):
    """The least CPU time of five, on one thread, in ms for a second of speech."""
    ((sound, *_),) = half.trials(head(half.heads[0]), "speech", 30, 1, duration=3)
    for model in ("duplex", *MAPS):
        finder, times = binloc.Localizer(head(half.heads[0]), model, NativeBackend(1)), []
        for _ in range(5):
            started = time.process_time()
            finder.locate(sound)
            times.append(time.process_time() - started)
        yield model, round(1000 * min(times) / sound.duration)


def fit(model):
    rows = []
    for finder, trials in conditions(TUNING, model):
        for sound, *truth in trials:
            if estimate := finder.model.estimate(features := finder.features(sound)):
                whole, lateral = errors((estimate.azimuth, estimate.elevation), *truth)
                has_rivals = np.abs(finder.directions[:, 0]).max() > 90
                clarity = finder.model.clarity(features)
                rows.append((clarity, whole <= NEAR, lateral <= NEAR_LATERAL, has_rivals))
    print(model, end=": ")
    print_logistic_weights(rows)


TABLES = {
    "overview": (["", *(f"`{name}`" for name in [*MAPS, "duplex"])], overview),
    "controls": (["Mean error", "With", "Without"], controls),
    "confidence": (
        ["Model", "Answers", "Mean confidence, %", "Right, %", "Right above 0.8, %"],
        confidence,
    ),
    "speed": (["Model", "ms"], speed),
}

if __name__ == "__main__":
    list(map(fit, MAPS)) if sys.argv[1:] == ["--fit"] else run_tables(__doc__, TABLES)
