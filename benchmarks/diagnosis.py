"""Does the sound show a wrong head? Spacings, warnings and sure answers, live and simulated.

The live takes are development data. The simulated rooms are pyroomacoustics's, and the reporting
half has other talkers and seeds than those that the checks were developed on.
"""

import functools
import itertools
import warnings

import _array_scenes as scenes
import numpy as np
from _trials import TUNING, errors, find, head, localizer, percent, run_tables

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import to_vectors

RATE, SURE = scenes.RATE, 0.8
PLACES = np.array([0, 0.035, 0.06, 0.1, 0.15, 0.21])  # m along a line
MISTAKES = {"none": 1, "no --head": None, "half": 0.5, "0.7 times": 0.7, "1.4 times": 1.4}


def _pairs(scene, pairs):
    """Yield (sound, spacing, lateral angle of the first source)."""
    toward = to_vectors(*scene.directions[0])
    for left, right in pairs:
        axis = scene.positions[left] - scene.positions[right]
        spacing = float(np.linalg.norm(axis))
        lateral = np.degrees(np.arcsin(np.clip(axis @ toward / spacing, -1, 1)))
        yield binloc.Sound(scene.samples[:, [left, right]], RATE), spacing, lateral


@functools.cache
def bare(half):
    """Each set's trials. Pairs of one take are not independent."""
    every, sets = list(itertools.combinations(range(4), 2)), {}
    for name, folder in [("walker", "walker"), ("ReSpeaker", "respeaker"), ("USB", "talkers")]:
        if takes := [scene for scene in scenes.live(folder) if scene.talkers == 1]:
            sets[f"live: {name}"] = [trial for scene in takes for trial in _pairs(scene, every)]
    line, pairs = np.outer(PLACES - 0.075, [0, 1, 0]), [(n, 0) for n in range(1, len(PLACES))]
    for name, talkers, others in [
        ("speech", 1, []),
        ("claps", 0, [("claps", 0)]),
        ("speech, fan 10 dB quieter", 1, [("fan", -10)]),
    ]:
        made = (
            scenes.simulated(7000 + seed, half is TUNING, line, talkers, others, duration=5)
            for seed in range(12)
        )
        sets[f"simulated: {name}"] = [trial for scene in made for trial in _pairs(scene, pairs)]
    return sets


def heard(name, sound, lateral, **request):
    """Whether the answer is right, whether it is sure, and whether there was a warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = localizer(name).locate(sound, **request)
    sure = any(source.confidence > SURE for source in result.sources)
    return errors(result, lateral, 0)[1] <= 10, sure, bool(caught)


@functools.cache
def _auto():
    return binloc.Localizer("auto")


def spacings(half):
    for name, trials in bare(half).items():
        for label, wide in [("under 6 cm", False), ("6 cm or more", True)]:
            own = [(sound, true) for sound, true, _ in trials if (true > 0.0599) == wide]
            if found := [(binloc.check(sound), true) for sound, true in own]:
                shown = [(each, true) for each, true in found if each.spacing]
                ratios = np.array([each.spacing / true for each, true in shown])
                within = [c.spacing_interval[0] <= x <= c.spacing_interval[1] for c, x in shown]
                near = 100 * np.sum(np.abs(ratios - 1) <= 0.15) / len(own)
                yield name, label, len(own), near, f"{np.median(ratios):.2f}", percent(within)


def mistakes(half):
    """The control takes the channels and the head as they are."""
    for kind in ("live", "simulated"):
        trials = [x for name, own in bare(half).items() if name.startswith(kind) for x in own]
        for mistake, times in MISTAKES.items():
            rows = []
            for sound, spacing, lateral in trials:
                name = f"mics:{spacing * times:.3g}" if times else "kemar"
                right, sure, warned = heard(name, sound, lateral)
                control = not right and heard(name, sound, lateral, as_recorded=True)[1]
                rows.append([right, sure, warned, control])
            right, sure, warned, control = np.transpose(rows)
            misled = percent((sure & ~warned)[~right]), percent(control[~right])
            yield kind, mistake, len(rows), percent(warned), int(np.sum(~right)), *misled


def auto(half):
    for name, trials in bare(half).items():
        rows = []
        for sound, spacing, lateral in trials[::2]:
            result = _auto().locate(sound)
            sure = any(source.confidence > SURE for source in result.sources)
            told = heard(f"mics:{spacing:.3g}", sound, lateral)[0]
            rows.append([errors(result, lateral, 0)[1] <= 10, told, sure])
        right, told, sure = np.transpose(rows)
        yield name, len(rows), percent(right), percent(told), percent(sure), percent(right[sure])


def heads(half):
    walks = [binloc.read_sound(find(f"live/locata/walk{n}.m4a")) for n in (0, 1)]
    parts = [binloc.Sound(x, w.rate) for w in walks for x in np.array_split(w.samples, 4)]
    sets = {
        "a measured room": list(half.trials(head(half.room), "speech", 40, duration=4)),
        "another person, no echoes": list(half.trials(head(half.heads[0]), "speech", 30, 40, 4)),
        "live: a talker who walks": [(part, 0, 0) for part in parts],
    }
    for name, trials in sets.items():
        sounds = [sound for sound, *_ in trials]
        warned = [[heard(h, s, 0)[2] for s in sounds] for h in ("kemar", "mics:0.15")]
        chosen = [_auto().locate(sound).sources[0].head == "kemar" for sound in sounds]
        yield name, len(sounds), *map(percent, warned), percent(chosen)


def delays(half):
    trials = [trial for own in bare(half).values() for trial in own if trial[1] < 0.3][::5]
    for late in (0.0015, 0.008, 0.03, 0.2):
        named, count = [], round(late * RATE)
        for sound, spacing, _ in trials:
            samples = np.column_stack([sound.samples[count:, 0], sound.samples[:-count, 1]])
            problems = binloc.check(samples, RATE, head=f"mics:{spacing:.3g}").problems
            named.append([problem.kind for problem in problems] == ["delay"])
        yield 1000 * late, len(named), percent(named)


def _late(samples, generator):
    samples[:, 1] = np.roll(samples[:, 1], generator.integers(30, 1500))


def _gated(samples, generator):
    power = np.convolve(samples[:, 1] ** 2, np.hanning(800), "same")
    samples[:, 1] *= power / (power + np.percentile(power, 70))


def _hiss(samples, generator):
    samples[:, 1] = 0.3 * samples.std() * generator.standard_normal(len(samples))


def _copied(samples, generator):
    samples[:, 1] = samples[:, 0]


def _exchanged(samples, generator):
    samples[:, [0, 1]] = samples[:, [1, 0]]


FAULTS = {
    "none": (lambda *_: None, ()),
    "noise alone": (_hiss, ["dead_channel"]),
    "a duplicate": (_copied, ["duplicated_channel"]),
    "late": (_late, ["processed_channel"]),
    "noise-gated": (_gated, ["processed_channel"]),
    "two exchanged": (_exchanged, ["channel_order", "positions"]),
}


def arrays(half):
    """Without a fault, the figure is the share that is said to have none."""
    live = [scene for name in ("walker", "respeaker", "talkers") for scene in scenes.live(name)]
    rings = [scenes.ring(4, 0.03), scenes.ring(4, 0.3), scenes.ring(6, 0.05), scenes.ring(8, 0.1)]
    made = [
        scenes.simulated(7100 + n, half is TUNING, rings[n % 4], 1 + n // 16) for n in range(24)
    ]
    generator = np.random.default_rng(0)
    for fault, (spoil, kinds) in FAULTS.items():
        shares = []
        for own in (live, made):
            named = []
            for scene in own:
                spoil(samples := scene.samples.copy(), generator)
                array = binloc.MicrophoneArray(scene.positions)
                found = [each.kind for each in binloc.check(samples, RATE, head=array).problems]
                named.append(len(found) == 1 and found[0] in kinds if kinds else not found)
            shares.append(f"{sum(named)} of {len(named)}")
        yield fault, *shares


TABLES = {
    "spacings": (
        ["Set", "Spacing", "Pairs", "Within 15%", "Median ratio", "In the 90% interval"],
        spacings,
    ),
    "mistakes": (
        ["Set", "Mistake", "Pairs", "Warned", "Wrong", "Of those sure and unwarned", "Control"],
        mistakes,
    ),
    "auto": (["Set", "Pairs", "Right", "Told the spacing", "Sure", "Of those right"], auto),
    "heads": (["A head in", "Trials", "Warned as kemar", "As mics:0.15", "auto: kemar"], heads),
    "delays": (["Late, ms", "Pairs", "Named"], delays),
    "arrays": (["Fault", "Live", "Simulated"], arrays),
}

if __name__ == "__main__":
    run_tables(__doc__, TABLES)
