"""duplex on a robot: head turns, learning from one turn, and the ids of talkers."""

import itertools
import warnings
from collections import Counter

import numpy as np
from _trials import head, localizer, percent, run_tables
from _turning import heard, ring, seen_from

import nengo_binloc as binloc
from nengo_binloc.acoustics.directions import great_circle, lateral_angle, wrap_azimuth
from nengo_binloc.acoustics.stimuli import fan_like, loudest_excerpt

MICS = "mics:0.15"
STEPS = [(0, 0), (0.48, 0), (0.5, 30), (0.98, 30), (1, 60), (1.5, 60)]
SWEEP = [(0, 0), (2 / 3, 60)]  # 90 degrees a second, with no rest before or after
SLOW = [(0, 0), (1.5, 60)]
STILL = [(0, 0), (1.5, 0)]


def turn_trials(half, names, turn, count):
    """Speech from all around at 20 dB SNR: the sound, its yaw, world azimuth and elevation."""
    rng, talkers = np.random.default_rng(half.parity), half.sounds("speech", 1.5)
    for n in range(count):
        azimuth, elevation = rng.uniform(-180, 180), rng.choice([-30, 0, 0, 30])
        yaw, through = np.array(turn) * [1, rng.choice([-1, 1])], names[n % len(names)]
        talker = loudest_excerpt(talkers[n % len(talkers)], yaw[-1, 0])
        path, seed = seen_from(yaw, azimuth), 2 * n + half.parity
        sound = heard(talker, ring(through, elevation), path, elevation, 20, seed)
        yield sound, yaw, azimuth, elevation


def room_trials(half, count):
    """The measured rooms have the front alone, so the source stays there as the head turns."""
    rng, talkers = np.random.default_rng(half.parity), half.sounds("speech", 1.5)
    for n in range(count):
        way, azimuth = rng.choice([-1, 1]), 5 * rng.integers(-6, 19)
        yaw = np.array(STEPS) * [1, way]
        path, seed = seen_from(yaw, way * azimuth), 2 * n + half.parity
        sound = heard(talkers[n % len(talkers)], head(half.room), path, 0, 20, seed)
        yield sound, yaw, way * azimuth, 0


def with_a_fan(trials, name, decibels):
    """It is 60 to 120 degrees from the talker, and is heard alone for a second before."""
    for n, (sound, yaw, azimuth, elevation) in enumerate(trials):
        yaw, fan = (
            np.r_[[(0, 0)], yaw + np.array([1, 0])],
            fan_like(1 + sound.duration, sound.rate, n),
        )
        path = seen_from(yaw, azimuth + (-1) ** n * (60 + 7 * n % 60))
        ears = heard(fan, ring(name), path, snr=None).samples
        ears *= sound.samples.std() / ears.std() * 10 ** (decibels / 20)
        ears[-len(sound.samples) :] += sound.samples
        yield binloc.Sound(ears, sound.rate), yaw, azimuth, elevation


def last_window(finder, sound, yaw):
    found = [result for result in finder.track(sound, yaw=yaw) if result.sources]
    return found[-1] if found else finder.locate(np.zeros((4410, 2)), 44100)


def turn_scores(finder, trials, ask):
    rows = []
    for sound, yaw, azimuth, elevation in trials:
        with warnings.catch_warnings(record=True, action="always") as said:
            sources = ask(finder, sound, yaw).sources
        warned = any("sign of the yaw" in str(each.message) for each in said)
        for s in sources:
            off = abs(wrap_azimuth(s.world_azimuth - azimuth))
            side = np.cos(np.radians(np.array([s.world_azimuth, azimuth]) - yaw[-1, 1])).prod() > 0
            whole = great_circle(s.world_azimuth, s.elevation, azimuth, elevation)
            rows.append((off, side, s.front_back_known, not s.ambiguous, whole, warned))
        rows += [] if sources else [(90, False, False, False, 90, warned)]
    off, side, known, sure, whole, warned = np.array(rows, dtype=float).T
    scores = off < 15, side, known, off[known > 0] < 15, sure, whole[sure > 0] < 20, warned
    return len(off), off.mean(), *map(percent, scores)


def turns(half):
    def locate(finder, sound, yaw):
        return finder.locate(sound, yaw=yaw)

    def for_a_voice(finder, sound, yaw):
        return finder.locate(sound, yaw=yaw, voice=True)

    def reversed_sign(finder, sound, yaw):
        return locate(finder, sound, yaw * [1, -1])

    strangers = [*half.heads, half.dense]
    for ears, names, model, count in [
        ("strangers", strangers, "kemar", 90),
        ("bare microphones", [MICS], MICS, 40),
        ("its own", ["kemar"], "kemar", 20),
    ]:
        for how, turn, ask, share in [
            ("no turn", STILL, locate, 2),
            ("steps", STEPS, locate, 1),
            ("90°/s", SWEEP, locate, 1),
            ("90°/s, `track`", SWEEP, last_window, 1),
            ("90°/s, yaw negated", SWEEP, reversed_sign, 2),
        ]:
            trials = turn_trials(half, names, turn, count // share)
            yield ears, how, *turn_scores(localizer(model), trials, ask)
    yield (
        "a stranger, measured room",
        "steps",
        *turn_scores(localizer("kemar"), room_trials(half, 30), locate),
    )
    for (decibels, flag, ask), (how, turn) in itertools.product(
        [(-10, "", locate), (0, "", locate), (0, ", `--voice`", for_a_voice)],
        [("steps", STEPS), ("40°/s", SLOW)],
    ):
        trials = with_a_fan(turn_trials(half, [MICS], turn, 30), MICS, decibels)
        yield (
            f"bare microphones, a fan at {decibels} dB",
            how + flag,
            *turn_scores(localizer(MICS), trials, ask),
        )


def calibration(half):
    """A turn of 30 s at 30 dB SNR; then other talkers from the measured directions, at 20 dB."""
    talkers = half.sounds("speech", 1)
    noise = binloc.white_noise(30, 44100, half.parity)
    lecture = np.concatenate([each.samples for each in half.sounds("speech", 10)[:3]])
    lecture = np.resize(lecture, round(30 * talkers[0].rate))
    lessons = {"noise": noise, "speech": binloc.Sound(lecture, talkers[0].rate)}
    cases = [(name, "noise") for name in (*half.heads, half.dense, half.room)]
    for name, lesson in [*cases, (half.heads[0], "speech")]:
        through, yaw = head(name), [(0, -90), (30, 90)]  # the room has the front alone
        if name != half.room:
            through, yaw = ring(name), [(0, 0), (15, 180), (30, 360)]
        spin = heard(lessons[lesson], through, seen_from(yaw, 0), seed=half.parity)
        learned, errors = binloc.Localizer.train(spin, yaw=yaw), []
        level = head(name).subset(np.abs(head(name).elevation) < 0.5)
        level = level.subset(np.argsort(level.azimuth)[:: max(len(level) // 40, 1)])
        for n, azimuth in enumerate(np.resize(level.azimuth, 48)):
            sound = binloc.render(talkers[3 + n % 7], level, azimuth, snr=20, seed=n)
            answers = [finder.locate(sound).sources for finder in (learned, localizer("kemar"))]
            errors.append([abs(wrap_azimuth(a[0].azimuth - azimuth)) if a else 90 for a in answers])
        own, built_in = np.transpose(errors)
        yield name, lesson, len(learned.directions), own.mean(), percent(own < 15), built_in.mean()


def conversation(half, through, paths, seed, together=False):
    """Two talkers in turns of 2 to 4 s that overlap by up to a second, or ``together``."""
    rng, seconds = np.random.default_rng([half.parity, seed]), paths[0][-1][0]
    voices = [
        half.sounds("speech", 10)[n].resampled(through.rate) for n in rng.choice(10, 2, False)
    ]
    tracks, time = np.zeros((2, round(seconds * through.rate))), 0.0
    for who in itertools.cycle([0, 1]):
        length, speech = seconds if together else rng.uniform(2, 4), voices[who].samples[:, 0]
        own = tracks[who, round(time * through.rate) : round((time + length) * through.rate)]
        fade = np.minimum(np.arange(len(own)), np.arange(len(own))[::-1]) / (0.02 * through.rate)
        own[:] = np.resize(np.roll(speech, rng.integers(len(speech))), len(own)) / speech.std()
        own *= 0.05 * np.minimum(fade, 1)
        time += who * length if together else length + rng.uniform(-1, 0.5)
        if time >= seconds:
            break
    ears = []
    for track, path in zip(tracks, paths, strict=True):
        voice = binloc.Sound(track, through.rate)
        if np.ptp(np.array(path)[:, 1]):
            ears.append(heard(voice, through, path, snr=None).samples)
        else:
            ears.append(binloc.render(voice, through, path[0][1]).samples[: len(track)])
    ears = sum(ears)
    return binloc.Sound(ears + rng.normal(0, 0.03 * ears.std(), ears.shape), through.rate)


def id_scores(results, paths, by_rank=False):
    """A source is the talker's whose lateral angle is nearest, if the two are 15 degrees apart."""
    ids, everyone = [Counter(), Counter()], set()
    for result in results:
        truth = lateral_angle([np.interp(result.time, *np.transpose(path)) for path in paths], 0)
        for rank, source in enumerate(result.sources):
            everyone.add(number := rank if by_rank else source.id)
            if np.ptp(truth) >= 15:
                ids[np.abs(truth - source.lateral).argmin()][number] += 1
    pairs = itertools.permutations([*everyone, None], 2)
    right = max(ids[0][a] + ids[1][b] for a, b in pairs)
    total = ids[0].total() + ids[1].total()
    return len(everyone), total, 100 * right / total


def id_scenes(half):
    """A name, the ears, the model's head, the two talkers' paths, and the yaw."""

    def standing(seconds, *azimuths):
        return [[(0, azimuth), (seconds, azimuth)] for azimuth in azimuths]

    stranger, times = ring(half.heads[0]), np.arange(0, 30.01, 0.1)
    yaw = np.column_stack([times, 35 * np.sin(times)])
    yield "standing, a stranger's ears", stranger, "kemar", standing(60, 40, -25), None
    yield "standing, a measured room", head(half.room), "Anechoic", standing(60, -45, 15), None
    walks = [[(0, 70), (10, 15), (20, 70), (30, 15)], [(0, -20), (15, -70), (30, -20)]]
    yield "both walking", stranger, "kemar", walks, None
    around = [seen_from(yaw, azimuth) for azimuth in (30, -140)]
    yield "the head swings by 70°, bare microphones", head(MICS), MICS, around, yaw


def ids(half):
    for seed, (name, through, model, paths, yaw) in enumerate(id_scenes(half)):
        sound = conversation(half, through, paths, seed)
        results = list(localizer(model).track(sound, sources=2, yaw=yaw))
        yield (
            name,
            round(sound.duration),
            *id_scores(results, paths),
            id_scores(results, paths, True)[2],
        )
        if yaw is not None:
            results = list(localizer(model).track(sound, sources=2))
            yield "the same without `--yaw`", round(sound.duration), *id_scores(results, paths), "-"


def crossings(half):
    """Ten scenes at each speed. The ids are kept if nine sources in ten have the right one."""
    for seconds, together in [(8, False), (12, False), (16, False), (8, True)]:
        paths, rows = [[(0, sign * 60), (seconds, -sign * 60)] for sign in (1, -1)], []
        for seed in range(10):
            through = ring(half.heads[seed % 2])
            sound = conversation(half, through, paths, 100 * seconds + seed, together)
            rows.append(id_scores(localizer("kemar").track(sound, sources=2), paths))
        numbers, _, right = np.transpose(rows)
        how = "both at once" if together else "in turns"
        yield (
            f"{120 / seconds:g}°/s each, {how}",
            int(sum(right > 90)),
            numbers.mean(),
            right.mean(),
        )


TABLES = {
    "turns": (
        [
            *("Ears", "Turn of 60°", "Trials", "Mean azimuth error", "Within 15°, %"),
            *("Front or back right, %", "`front_back_known`, %", "of those within 15°, %"),
            *("Not `ambiguous`, %", "of those within 20°, %", "Sign warning, %"),
        ],
        turns,
    ),
    "calibration": (
        ["Ears", "Played", "Directions", "Mean azimuth error", "Within 15°, %", "Error of `kemar`"],
        calibration,
    ),
    "ids": (
        [
            "Two talkers",
            "Seconds",
            "Ids",
            "Sources",
            "With the right id, %",
            "If numbered by rank, %",
        ],
        ids,
    ),
    "crossings": (["Crossing", "Ids kept, of 10", "Mean ids", "With the right id, %"], crossings),
}

if __name__ == "__main__":
    run_tables(__doc__, TABLES)
