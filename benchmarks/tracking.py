"""duplex on real walks, and in a measured room: movement, several talkers, streams that change."""

import warnings

import numpy as np
from _trials import errors, head, localizer, percent, run_tables, walks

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


def live(_):
    """Two live takes of the LOCATA challenge, with the built-in head. They are development data."""
    measures = "within_10", "right_when_sure", "lateral", "misses", "false_alarms", "ids"
    for name, files in walks().items():
        asked = *files, "kemar", localizer("kemar")
        alone = binloc.evaluate_track(*asked, baselines=False, smoothing=False).scores["duplex"]
        ours, theirs = binloc.evaluate_track(*asked).scores.values()
        for method, own in [("duplex", ours), ("`--no-smoothing`", alone), ("SRP-PHAT", theirs)]:
            cells = (own[m].value if own[m].trials else "-" for m in measures)
            yield name, method, own["within_10"].trials, *cells


def counting(half, count=60):
    """Equally loud talkers, 30 degrees or more apart, all speaking for 2 s."""
    through, talkers = head(half.room), half.sounds("speech", 2)
    for known in ("Anechoic", "kemar"):
        for number in (1, 2, 3):
            rng, rows = np.random.default_rng([half.parity, number]), []
            for _ in range(count):
                while np.any(np.diff(angles := np.sort(rng.choice(through.azimuth, number))) < 30):
                    pass
                chosen = [talkers[i] for i in rng.choice(len(talkers), number, replace=False)]
                result = localizer(known).locate(mixed(chosen, through, angles), sources="auto")
                found = sorted(source.lateral for source in result.sources)
                off = np.abs(found - angles).max() if len(found) == number else 180
                rows.append((len(found) == number, len(found) > number, off <= 10, off <= 5))
            yield known, number, *map(percent, np.transpose(rows))


def promptness(half, count=37):
    """A talker speaks for 2 s and stops. Something else is heard at once, or in the middle."""
    through, rng = head(half.room), np.random.default_rng(half.parity)
    talkers, claps, rate = half.sounds("speech", 2), half.sounds("claps", 0.5), through.rate
    delays = {}
    for n in range(count):
        angles = apart(through, rng)
        first, second = (
            binloc.render(talkers[(n + k) % 10], through, angles[k]).samples for k in (0, 1)
        )
        clap = binloc.render(claps[10 + n % 10].resampled(rate), through, angles[1]).samples
        second, clap = second * first.std() / second.std(), 2 * clap * first.max() / clap.max()
        for name, other, start, sources in [
            ("a new talker, as the first stops", second, 2.0, 1),
            ("a clap, as the talker stops", clap, 2.0, 1),
            ("a clap during speech", clap, 1.0, 1),
            ("the same with `--sources 2`", clap, 1.0, 2),
            ("the talker's last report", 0 * clap, 2.0, 1),
        ]:
            scene = rng.normal(0, 0.01 * first.std(), (6 * rate, 2))
            scene[: len(first)] += first
            scene[round(start * rate) :][: len(other)] += other
            results = localizer("kemar").track(scene[: 3 * rate], rate, sources=sources)
            at, start = angles[int(other.any())], start + onset(other, rate)
            times = [r.time - start for r in results for s in r.sources if abs(s.lateral - at) < 15]
            delay = min(times, default=np.inf) if other.any() else max(times)
            delays.setdefault(name, []).append(delay)
    for (name, own), limit in zip(delays.items(), (0.3, 0.3, 0.3, 0.3, 0.5), strict=True):
        median = f"{np.median(own) + 1e-9:.2f}" if np.median(own) < np.inf else "never"
        yield name, median, limit, percent(np.less_equal(own, limit))


def onset(samples, rate):
    """When a sound first reaches its own RMS, in seconds."""
    return np.argmax(np.abs(samples).max(axis=1) > samples.std()) / rate


def changes(half, count=10):
    """A talker speaks on and on. After 20 s a fault begins, and after 10 s more it ends."""
    through, talkers = head(half.room), half.sounds("speech", 10)
    rate, weak = through.rate, 10 ** (-12 / 20)
    faults = {
        "none": [[1, 0], [0, 1]],
        "reversed": [[1, 0], [0, -1]],
        "12 dB weaker": [[1, 0], [0, weak]],
        "mono": [[1, 1], [0, 0]],
    }
    for name, matrix in faults.items():
        rows = []
        for n in range(count):
            azimuth, speech = 15 * n - 70, np.resize(talkers[n].samples, 40 * rate)
            sound = binloc.render(binloc.Sound(speech, rate), through, azimuth, snr=30, seed=n)
            samples, tracker, said, right = sound.samples, localizer("kemar").tracker(rate), [], []
            samples[20 * rate : 30 * rate] = samples[20 * rate : 30 * rate] @ matrix
            for tenth, block in enumerate(np.split(samples[: 40 * rate], 400), 1):
                with warnings.catch_warnings(record=True, action="always") as caught:
                    results = [r for r in tracker.feed(block) if r.sources and r.time % 10 > 3]
                said += [tenth / 10] * len(caught)
                right += [errors(r, azimuth, 0)[1] <= 10 for r in results if r.time > 20]
            after = [
                min((t - at for t in said if 0 < t - at < 10), default=np.inf) for at in (20, 30)
            ]
            rows.append((*after, len(said), percent(right)))
        begun, ended, warned, right = np.transpose(rows)
        cells = (
            f"{np.median(x):.1f} / {np.sum(x <= 3)}" if name != "none" else "-"
            for x in (begun, ended)
        )
        yield name, *cells, warned.mean(), right.mean()


TABLES = {
    "walks": (
        [
            *("Take", "Method", "Windows", "Within 10 degrees, %", "The same above 0.8, %"),
            *("Error of detections", "Misses, %", "False alarms, %", "Ids"),
        ],
        live,
    ),
    "room": (["Measure", "Result"], rows),
    "counting": (
        [
            "Head",
            "Talkers",
            "Counted right, %",
            "Too many, %",
            "And all within 10, %",
            "Within 5, %",
        ],
        counting,
    ),
    "promptness": (["After", "Median, s", "Limit, s", "Within it, %"], promptness),
    "changes": (
        ["Fault", "Its start: median s / within 3 s", "Its end", "Warnings", "Right after 3 s, %"],
        changes,
    ),
}

if __name__ == "__main__":
    run_tables(__doc__, TABLES)
