"""duplex in Surrey's rooms: a moving talker, two talkers, and training without a head."""

import argparse

import numpy as np
from _trials import REPORTING, TUNING, errors, head, localizer, print_table

import nengo_binloc as binloc

ROOMS = ("Room_A", "Room_C")


def moving(half, room):
    """Median lateral error while a talker steps 10 degrees every 0.4 s, and the share answered."""
    through, found = head(room), []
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


def pairs(half, room, count):
    """Yield two equally loud talkers, 30 degrees or more apart, and their angles."""
    through, talkers = head(room), half.sounds("speech", 1.5)
    rng = np.random.default_rng(half.parity)
    for _ in range(count):
        while np.ptp(angles := rng.choice(through.azimuth, 2)) < 30:
            pass
        chosen = rng.choice(len(talkers), 2, replace=False)
        ears = [
            binloc.render(talkers[i], through, a).samples
            for i, a in zip(chosen, angles, strict=True)
        ]
        length = min(map(len, ears))
        yield binloc.Sound(sum(x[:length] / x.std() for x in ears), through.rate), np.sort(angles)


def two_talkers(half, room, count=100):
    right = 0
    for scene, angles in pairs(half, room, count):
        found = sorted(s.lateral for s in localizer("Anechoic").locate(scene, sources=2).sources)
        right += len(found) == 2 and np.abs(found - angles).max() <= 5
    return 100 * right / count


def one_talker(half, room):
    trials = half.trials(head(room), "speech", count=74, duration=1.5)
    return 100 * np.mean(
        [len(localizer("Anechoic").locate(s, sources=2).sources) == 1 for s, *_ in trials]
    )


def trained(half, room):
    learned = binloc.Localizer.train(half.trials(head(room), "noise", duration=2))
    trials = half.trials(head(room), "speech", count=111, duration=1)
    return float(np.mean([errors(learned.locate(sound), *truth)[1] for sound, *truth in trials]))


def rows(half):
    median, answered = zip(*(moving(half, room) for room in ROOMS), strict=True)
    yield "moving talker, 0.1 s windows: median lateral error, degrees", *median
    yield "the same: windows with an answer, %", *answered
    yield "two talkers: both within 5 degrees, %", *(two_talkers(half, room) for room in ROOMS)
    yield "one talker with sources=2: one source, %", *(one_talker(half, room) for room in ROOMS)
    yield "trained on noise, speech: mean lateral error", *(trained(half, room) for room in ROOMS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="use the tuning half")
    print_table(["Measure", *ROOMS], rows(TUNING if parser.parse_args().tuning else REPORTING))
