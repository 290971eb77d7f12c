"""duplex in real rooms: over a fan, from one clap, on faulty microphones, and live."""

import warnings

import numpy as np
from _trials import (
    active_frames,
    errors,
    head,
    live_pairs,
    localizer,
    percent,
    pyroomacoustics,
    run_tables,
)

import nengo_binloc as binloc
from nengo_binloc.acoustics.conditions import SCENES
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.evaluation.baselines import Baselines
from nengo_binloc.models.duplex.cues import ONSET_WEIGHT, SUBTRACTION
from nengo_binloc.models.duplex.gate import OUTPUTS

COUNT = 37  # trials a scene: each direction of a room
FAR = Room(0.8, -8)


def located(finder, sound, **options):
    """The result, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", binloc.BinlocWarning)
        return finder.locate(sound, **options), caught


def scenes(half):
    known, baselines = localizer("Anechoic"), Baselines(head("Anechoic"))
    for name, scene in SCENES.items():
        right, sure, warned = [], [], []
        for sound, *truth in half.scenes(head(half.room), scene, COUNT):
            (result, caught), others = located(known, sound), baselines.locate(sound)
            answers = result, others["SRP-NEW"], others["SRP-PHAT"]
            right.append([errors(answer, *truth)[1] <= 10 for answer in answers])
            sure += [right[-1][0] for source in result.sources if source.confidence > 0.8]
            warned.append(bool(caught))
        yield name, *map(percent, np.transpose(right)), len(sure), percent(sure), percent(warned)


def controls(half):
    """Each mechanism's scene, with the mechanism and without."""
    flat, room = head("Anechoic"), head(half.room)
    model = localizer("Anechoic").model
    for label, trials, output in [
        (
            "loud fan: taking the background's cue away",
            half.scenes(room, SCENES["loud-fan"], COUNT),
            SUBTRACTION,
        ),
        (
            "distant clap: the onset detectors",
            half.scenes(flat, SCENES["clap"], COUNT, FAR),
            ONSET_WEIGHT,
        ),
        (
            "distant speech: the onset detectors",
            half.scenes(flat, SCENES["clean"], COUNT, FAR),
            ONSET_WEIGHT,
        ),
    ]:
        bias = model.weights["output.bias"] - 100 * (np.arange(OUTPUTS) == output)
        without = binloc.Localizer(model=model.with_weights({**model.weights, "output.bias": bias}))
        found = [
            [
                errors(located(each, sound)[0], *truth)[1]
                for each in (localizer("Anechoic"), without)
            ]
            for sound, *truth in trials
        ]
        yield label, *(f"{percent(e <= 10):.0f}% / {e.mean():.1f}" for e in np.transpose(found))


def tracked(half):
    """Windows of 0.2 s in which the talker is above a third of their mean power."""
    room = head(half.room)
    for name in ("clean", "hum", "quiet-fan", "fan"):
        right = []
        alone = half.scenes(room, SCENES["clean"], 20)
        for (sound, *truth), (clean, *_) in zip(
            half.scenes(room, SCENES[name], 20), alone, strict=True
        ):
            power = np.mean(clean.samples**2, axis=1)
            power = np.pad(power / power.mean(), (len(sound.samples) - len(power), 0))
            for result in localizer("Anechoic").track(sound):
                window = power[round((result.time - 0.1) * sound.rate) :][: round(0.2 * sound.rate)]
                right += [errors(result, *truth)[1] <= 10] * bool(window.mean() > 1 / 3)
        yield name, len(right), percent(right)


def live_peers(sound, spacing):
    """The peers' answers, in the order of the live table's columns."""
    baselines = Baselines(head(f"mics:{spacing}"))
    active = binloc.Sound(np.hstack(active_frames(sound.samples, sound.rate)).T, sound.rate)
    whole, gated = baselines.locate(sound), baselines.locate(active)
    theirs = [(pyroomacoustics(name, sound, spacing), 0.0) for name in ("SRP", "NormMUSIC")]
    return whole["GCC-PHAT"], gated["GCC-PHAT"], whole["SRP-ONSET"], *theirs


def live(_):
    found, empty = {}, []
    for group, sound, spacing, lateral in live_pairs():
        result, caught = located(localizer(f"mics:{spacing}"), sound)
        if lateral is None:
            empty.append(all(source.steady for source in result.sources))
            continue
        light, also = located(localizer(f"mics:{spacing}", "duplex-light"), sound)
        answers = result, light, *live_peers(sound, spacing)
        row = [errors(each, lateral, 0)[1] for each in answers]
        found.setdefault(group, []).append([*row, len(caught + also)])
    for group, rows in found.items():
        *columns, warned = np.transpose(rows)
        cells = (f"{each.mean():.1f} / {np.median(each):.1f}" for each in columns)
        yield group, len(rows), *cells, int(warned.sum())
    if empty:
        print(f"\nNobody speaking: {sum(empty)} of {len(empty)} give no source or a steady one.")


TABLES = {
    "scenes": (
        [
            "Scene",
            "duplex",
            "SRP-NEW",
            "SRP-PHAT",
            "Confidence above 0.8",
            "Of those right",
            "Warned",
        ],
        scenes,
    ),
    "controls": (["Within 10 degrees / mean error", "With", "Without"], controls),
    "tracked": (["Tracked", "Windows", "Within 10 degrees, %"], tracked),
    "live": (
        [
            *("Mean / median", "Pairs", "duplex", "duplex-light"),
            *("GCC-PHAT", "GCC-PHAT, gated", "SRP-ONSET", "pra SRP", "pra NormMUSIC", "Warnings"),
        ],
        live,
    ),
}

if __name__ == "__main__":
    run_tables(__doc__, TABLES)
