"""duplex in a measured room: a moving talker, two talkers, and training without a head."""

import numpy as np
from _trials import errors, head, localizer, run_tables

import nengo_binloc as binloc
from nengo_binloc.acoustics.stimuli import fan_like


def moving(half):
    """Median lateral error while a talker steps 10 degrees every 0.4 s, and the share answered."""
    through, found = head(half.room), []
    step, angles = round(0.4 * through.rate), np.arange(-80, 81, 10)
    for n, talker in enumerate(half.sounds("speech", 7)):
        path, voice = angles[:: (-1) ** n], np.resize(talker.samples[:, 0], step * len(angles))
        scene = np.zeros((len(voice) + through.responses.shape[2], 2))
        for k, angle in enumerate(path):
            part = binloc.Sound(voice[k * step : (k + 1) * step], talker.rate)
            heard = binloc.render(part, through, angle).samples
            scene[k * step : k * step + len(heard)] += heard
        for result in localizer("Anechoic").track(scene[: len(voice)], through.rate, 0.1):
            truth = path[int(result.time / 0.4)]
            found.append((errors(result, truth, 0)[1], bool(result.sources)))
    found = np.array(found)
    return float(np.median(found[:, 0])), 100 * found[:, 1].mean()


def apart(through, rng):
    while np.ptp(angles := rng.choice(through.azimuth, 2)) < 30:
        pass
    return angles


def mixed(sounds, through, angles):
    """Equally loud at the ears."""
    ears = [binloc.render(s, through, a).samples for s, a in zip(sounds, angles, strict=True)]
    length = min(map(len, ears))
    return binloc.Sound(sum(x[:length] / x.std() for x in ears), through.rate)


def both_found(scene, angles, within):
    found = sorted(s.lateral for s in localizer("Anechoic").locate(scene, sources=2).sources)
    return len(found) == 2 and np.abs(found - np.sort(angles)).max() <= within


def two_talkers(half, count=100):
    through, talkers, right = head(half.room), half.sounds("speech", 1.5), 0
    rng = np.random.default_rng(half.parity)
    for _ in range(count):
        angles, chosen = apart(through, rng), rng.choice(len(talkers), 2, replace=False)
        right += both_found(mixed([talkers[i] for i in chosen], through, angles), angles, 5)
    return 100 * right / count


def one_talker(half):
    trials = half.trials(head(half.room), "speech", count=74, duration=1.5)
    return 100 * np.mean(
        [len(localizer("Anechoic").locate(s, sources=2).sources) == 1 for s, *_ in trials]
    )


def trained(half):
    learned = binloc.Localizer.train(half.trials(head(half.room), "noise", duration=2))
    trials = half.trials(head(half.room), "speech", count=111, duration=1)
    return float(np.mean([errors(learned.locate(sound), *truth)[1] for sound, *truth in trials]))


def two_noises(half, count=40):
    """Steady noises of equal power, a low and a high one, 30 degrees or more apart."""
    through, rng, right = head(half.room), np.random.default_rng(half.parity), 0
    for n in range(count):
        angles, seed = apart(through, rng), 2 * n + half.parity
        noises = fan_like(1.5, through.rate, seed), binloc.white_noise(1.5, through.rate, seed + 99)
        right += both_found(mixed(noises, through, angles), angles, 10)
    return 100 * right / count


def rows(half):
    median, answered = moving(half)
    yield "moving talker, 0.1 s windows: median lateral error, degrees", median
    yield "the same: windows with an answer, %", answered
    yield "two talkers: both within 5 degrees, %", two_talkers(half)
    yield "a fan and a hiss: both within 10 degrees, %", two_noises(half)
    yield "one talker with sources=2: one source, %", one_talker(half)
    yield "trained on noise, speech: mean lateral error", trained(half)


if __name__ == "__main__":
    run_tables(__doc__, {"all": (["Measure", "Result"], rows)})
