"""Is duplex honest? Reliability of its confidence and of `ambiguous`."""

import argparse
import warnings
from dataclasses import replace

import numpy as np
from _trials import (
    REPORTING,
    errors,
    head,
    kinds,
    localizer,
    percent,
    print_table,
    thinned,
)

import nengo_binloc as binloc
from nengo_binloc.acoustics.conditions import SCENES
from nengo_binloc.acoustics.rooms import Room
from nengo_binloc.plotting.figures import new_figure, save_figure
from nengo_binloc.readout.confidence import NEAR, NEAR_LATERAL

DROWNED = replace(SCENES["fan"], level=12)


def conditions(half):
    """Yield (name, localizer, trials), with about as many wrong heads as right ones."""
    one, other = half.heads
    for kind in kinds("noise", "speech", "instruments"):
        for snr in (30, 10, 0):
            yield (
                f"own head, {kind}, {snr} dB",
                localizer(one),
                half.trials(head(one), kind, snr, 60),
            )
        for known, worn in [(one, other), ("kemar", one), (other, half.dense)]:
            trials = half.trials(head(worn), kind, 30, 50)
            yield f"another head, {kind}", localizer(known), trials
        yield f"another head, {kind}", localizer(one), half.trials(head(other), kind, 5, 30)
        short = half.trials(head(other), kind, 15, 30, duration=0.1)
        yield "own head, 0.1 s, 15 dB", localizer(other), short
    coarse, between = thinned(head(half.dense))
    yield "between directions", binloc.Localizer(coarse), half.trials(between, "speech", 30, 60)
    few = binloc.Localizer(head(one), channels=12)
    for worn in half.heads:
        yield "12 channels, either head", few, half.trials(head(worn), "speech", 20, 50)
        yield "tones, either head", localizer(one), half.trials(head(worn), "tones", 30, 60)
    room = head(half.room)
    yield "a room, built-in head", localizer("kemar"), half.trials(room, "speech")
    for worn in (*half.heads, half.room):
        yield "claps, any head", localizer(one), half.trials(head(worn), "claps", 30, 30)
    for name, scene in SCENES.items():
        for known in ("Anechoic", "kemar"):
            trials = half.scenes(room, scene, 20, duration=1)
            yield f"a room, either head: {name}", localizer(known), trials
    for name, scene in [
        ("fan", DROWNED),
        ("hiss", replace(DROWNED, background=binloc.white_noise)),
    ]:
        trials = half.scenes(room, scene, 20, duration=1)
        yield f"a room, {name} 12 dB louder", localizer("Anechoic"), trials
    for known in ("mics:0.05", "mics:0.15", "Anechoic"):
        for scene in ("clean", "fan", "clap"):
            worn = head(known).resampled(16000)
            trials = half.scenes(worn, SCENES[scene], 20, Room(0.8, -8), duration=1, snr=20)
            yield "far away in a simulated hall", localizer(known), trials
    trials = half.trials(head("mics:0.15"), "speech", 30, 30)
    yield "bare microphones, built-in head", localizer("kemar"), trials
    for kind in ("speech", "tones"):
        trials = half.trials(head("mics:0.15"), kind, 10, 30)
        yield "two microphones", localizer("mics:0.15"), trials


def report(picture):
    answers = {}
    for name, finder, trials in conditions(REPORTING):
        for sound, *truth in trials:
            for source in (result := finder.locate(sound)).sources:
                whole, lateral = errors(result, *truth)
                right = lateral <= NEAR_LATERAL if source.ambiguous else whole <= NEAR
                answers.setdefault(name, []).append((source.confidence, source.ambiguous, right))
    answers["all"] = [answer for group in answers.values() for answer in group]
    header = [
        "Condition",
        "Answers",
        "Not ambiguous, %",
        "Of those right, %",
        "Mean confidence, %",
        "Right, %",
        "Right above 0.8, %",
    ]
    print_table(header, (summary(name, np.array(group)) for name, group in answers.items()))
    draw(np.array(answers["all"]), picture)


def summary(name, answers):
    confidence, ambiguous, right = answers.T
    return (
        name,
        len(right),
        100 * (1 - ambiguous.mean()),
        percent(right[ambiguous == 0]),
        100 * confidence.mean(),
        100 * right.mean(),
        percent(right[confidence > 0.8]),
    )


def draw(answers, path):
    figure, axes = new_figure(panel=(4.6, 4.2))
    axes.plot([0, 1], [0, 1], color="0.7", linewidth=1)
    for flag, label in enumerate(["direction within 20°", "ambiguous: lateral within 10°"]):
        confidence, _, right = answers[answers[:, 1] == flag].T
        bins = np.array_split(np.argsort(confidence), 8)
        share = np.array([right[b].mean() for b in bins])
        spread = 1.96 * np.sqrt(share * (1 - share) / len(bins[0]))
        centres = [confidence[b].mean() for b in bins]
        axes.errorbar(centres, share, spread, fmt="o-", label=f"{label} (n = {len(right)})")
    axes.set(
        xlabel="confidence",
        ylabel="share of answers that are right",
        xlim=(0.2, 1.02),
        ylim=(0.2, 1.02),
    )
    axes.legend(fontsize=8, loc="lower right")
    save_figure(figure, path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", default="reliability.png")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", binloc.BinlocWarning)
    report(arguments.plot)
