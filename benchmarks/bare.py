"""duplex with two bare microphones: beeps, close spacings, interference, coughs and confidence.

The rooms are pyroomacoustics's, which training does not use.
"""

import functools

import _array_scenes as scenes
import numpy as np
from _trials import TUNING, errors, find, head, live_pairs, localizer, percent, run_tables
from gate import room, sounds

import nengo_binloc as binloc
from nengo_binloc.acoustics import machines, synthetic
from nengo_binloc.acoustics.directions import lateral_angle
from nengo_binloc.acoustics.stimuli import loudest_excerpt

RATE, SURE = scenes.RATE, 0.8
MODELS = "duplex", "duplex-light"
SPACINGS = 0.035, 0.058, 0.15  # m


def _phase_difference(sound, frequency, spacing):
    """The baseline, which does not spike and is told the frequency."""
    times = np.arange(len(sound.samples)) / sound.rate
    left, right = np.exp(-2j * np.pi * frequency * times) @ sound.samples
    sine = np.angle(left / right) / (2 * np.pi * frequency) * 343 / spacing
    return np.degrees(np.arcsin(np.clip(sine, -1, 1))), 0


def beeps(half):
    """Half a second of a tone between two silences, 58 mm apart and without echoes."""
    for frequency in (440, 1000):
        for snr in (40, 20):
            rows, tone = [], binloc.tone(frequency, 0.5, RATE).samples
            beep = binloc.Sound(np.pad(tone, [(RATE // 4, RATE // 4), (0, 0)]), RATE)
            for n, azimuth in enumerate(range(-75, 76, 10)):
                seed = 2 * n + half.parity
                sound = binloc.render(beep, head("mics:0.058"), azimuth, snr=snr, seed=seed)
                answers = [localizer("mics:0.058", model).locate(sound) for model in MODELS]
                answers.append(_phase_difference(sound, frequency, 0.058))
                rows.append([errors(answer, azimuth, 0)[1] for answer in answers])
            yield frequency, snr, *np.mean(rows, axis=0)


@functools.cache
def _rooms(half, talkers, others):
    """Each scene has one microphone for each of the `SPACINGS`, and one that they share."""
    line = np.outer(np.subtract([0, *SPACINGS], 0.04), [0, 1, 0])
    return [scenes.simulated(8000 + n, half is TUNING, line, talkers, others, 2) for n in range(30)]


def _summary(answers):
    """From (result, lateral angle)."""
    right = np.array([errors(result, lateral, 0)[1] <= 10 for result, lateral in answers])
    confidence = np.array(
        [result.sources[0].confidence if result.sources else 0 for result, _ in answers]
    )
    sure = confidence > SURE
    return (
        len(right),
        percent(right),
        100 * confidence.mean(),
        f"{right[sure].sum()} of {sure.sum()}",
    )


def confidence(half):
    for kind, talkers, others, noise in [
        ("speech", 1, (), 0),
        ("speech, hiss at 0 dB", 1, (), 1),
        ("claps", 0, (("claps", 0),), 0),
        ("events", 0, (("events", 0),), 0),
    ]:
        for column, spacing in enumerate(SPACINGS, 1):
            answers, generator = [], np.random.default_rng(half.parity)
            for scene in _rooms(half, talkers, others):
                ears = scene.samples[:, [column, 0]]
                ears = ears + noise * ears.std() * generator.standard_normal(ears.shape)
                result = localizer(f"mics:{spacing}").locate(ears, RATE)
                answers.append((result, lateral_angle(*scene.directions[0])))
            yield f"{kind}, {1000 * spacing:g} mm", *_summary(answers)
    for name in ("respeaker", "walker"):
        takes = [each for each in live_pairs() if each[0] == name and each[3] is not None]
        answers = [(localizer(f"mics:{d}").locate(sound), true) for _, sound, d, true in takes]
        if answers:
            yield f"live: {name}", *_summary(answers)


def interference(half):
    """Clicks in both channels at once, as loud at their peak as the talker is."""
    finder = localizer("mics:0.15")
    for talks in (False, True):
        ahead, generator = [], np.random.default_rng(half.parity)
        for n, scene in enumerate(_rooms(half, 1, ())):
            if abs(lateral_angle(*scene.directions[0])) > 20:
                ears = scene.samples[:, [3, 0]]
                clicks = machines.interference_like(2, RATE, 2 * n + half.parity).samples
                clicks = clicks * np.abs(ears).max() / np.abs(clicks).max()
                ears = (
                    talks * ears
                    + clicks
                    + 0.01 * ears.std() * generator.standard_normal(ears.shape)
                )
                ahead += [
                    any(abs(s.lateral) < 10 and s.confidence > SURE for s in result.sources)
                    for result in finder.track(ears, RATE)
                ]
        yield "with a talker" if talks else "alone", len(ahead), percent(ahead)


def coughs(half):
    """There are no recorded coughs in the data, so sneezes stand in beside synthetic ones."""
    files = sorted(find("training/events").glob(f"person-sneeze/{3 if half.parity else 1}-*"))
    kinds = {
        "synthetic coughs": [
            synthetic.cough_like(2.5, RATE, 2 * n + half.parity) for n in range(37)
        ],
        "recorded sneezes": [loudest_excerpt(binloc.read_sound(f).mono(), 2.5) for f in files],
        "talkers": sounds(half, "talker"),
    }
    for kind, own in kinds.items():
        heard = (
            binloc.render(x, room(half), 10 * (n % 13) - 60, snr=40) for n, x in enumerate(own)
        )
        spoken = [bool(localizer("kemar").locate(sound, voice=True).sources) for sound in heard]
        yield kind, f"{sum(spoken)} of {len(spoken)}"


TABLES = {
    "beeps": (["Beep, Hz", "SNR, dB", *MODELS, "Phase difference"], beeps),
    "confidence": (["Scene", "Trials", "Right", "Mean confidence", "Sure and right"], confidence),
    "interference": (["Clicks", "Windows", "A sure source ahead"], interference),
    "coughs": (["Sound", "Taken for speech"], coughs),
}

if __name__ == "__main__":
    run_tables(__doc__, TABLES)
